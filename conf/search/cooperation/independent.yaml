# Workers share nothing. The best solution of any worker is the result.
policy: independent
selection: true
mates: 3
network_rate: 0.85
