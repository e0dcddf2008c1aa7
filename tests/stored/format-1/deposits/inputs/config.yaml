kind: deposits
title: Deposits of a large Portuguese bank
notes:
- 'Real data: nine banks, 1992 to 2017, from Tables A.1 and A.2 of Costa (2019), Cross-sectional modeling
  of bank deposits.'
unit: thousands of euros
seed: 1
data:
  path: given/data/portugal-deposits.csv
  nonpositive: refuse
  stack: []
  prepare: []
paths: 2000
confidence: 0.95
quantiles: []
estimator: pooled
lags: 2
scale: log
shocks: bootstrap
block_length: 4
parameter_uncertainty: false
absorbing: true
models:
  pooled:
    scale: level
start:
- 10000000.0
leave_out: []
horizons:
- 2
- 5
refits: 40
