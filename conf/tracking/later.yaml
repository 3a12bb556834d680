kind: later
uri: null
experiment: equiroute
