defaults:
  - _self_
  - search: default
  - cluster: local
  - tracking: mlflow

study: [selection, priority]
instances: ["*"]
# Bonomi (2024): the measures of chapter 5 by stakeholder, and those of chapter 4.
stakeholders:
  provider: [ttt, tta, tlv]
  nurses: [ttw, stw, pwz, nql]
  patients: [lst, nac, nal]
measures: [ttt, ttw, stw, nql, pwz, nac, vtw, pwt, nal]
objectives: []  # each study has its own default
staff: [0, 1, 2]
reach: [0, 0.5, 0.75, 1, 1.5, 2, 5]  # km, as in chapter 8
options: {}
workers: null
seed: 1
budget:
  seconds: null
  iterations: null
resume: true
out: null
format: null
rounding: null
duration_factor: 1
extensions: []
