kind: mlflow
uri: null
experiment: equiroute
