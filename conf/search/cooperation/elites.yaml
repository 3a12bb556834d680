# Workers share their best solutions and a pool of routes, and divide a large solution into regions.
policy: elites
selection: true
mates: 3
network_rate: 0.85
