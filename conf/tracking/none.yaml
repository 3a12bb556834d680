kind: none
uri: null
experiment: equiroute
