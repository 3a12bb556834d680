# Workers share nothing. The best solution of any worker is the result.
policy: independent
