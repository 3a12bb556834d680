# Workers share their best solutions and a pool of routes, and divide a large solution into regions.
policy: elites
