defaults:
  - classic
  - _self_

operators:
  related: 2
  random: 1
  worst: 1
  history: 2
  cluster: 1
  route: 1
  times: 1
  places: 1
  places_times: 1
  medoids: 1
  zone: 1
  subroute: 1
  flexible: 1
