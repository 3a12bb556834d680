# Workers anneal a population of solutions together, each in a region of one, with selection and crossover.
policy: population
selection: true
mates: 3
network_rate: 0.85
