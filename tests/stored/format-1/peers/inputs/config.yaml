kind: peers
title: Peer groups of simulated banks
notes:
- 'Simulated data: 61 banks from 2006 to 2025, and their economy. No real bank is behind them.'
- Each bank's name gives the business model that it was drawn from, which the grouping does not see.
- 'The regressors for 2026 to 2028 are a scenario: a recession, with falling rates.'
seed: 1
data:
  path: given/data/simulated-peers-ratios.csv
  nonpositive: refuse
  stack: []
  prepare: []
ratios:
- capital_ratio
max_missing: 0.2
extremes: drop
extreme_limit: 10.0
smoothing:
  basis: bspline
  criterion: gcv
distance: euclidean
cort_weight: 2.0
hoelder_exponent: 0.5
components: 3
linkage: complete
max_groups: 10
depth: modal
resamples: 100
permutations: 999
forecast:
- capital_ratio
forecast_from: observed
horizon: 1
regressors:
- path: given/regressors.0/simulated-peers-growth.csv
  nonpositive: refuse
  stack: []
  prepare: []
test_regressors: actual
kernel_size: 3
kernel_fit: changes
