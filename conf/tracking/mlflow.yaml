kind: mlflow
uri: null
experiment: ${oc.env:MLFLOW_EXPERIMENT_NAME,equiroute}
