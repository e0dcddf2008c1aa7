kind: fecm
title: Revenue of a simulated banking industry
notes:
- 'Simulated data, all of it: two trends drive 24 macro series and five components of revenue. It describes
  no real economy or bank.'
unit: annualised share of assets
seed: 1
data:
  path: given/data/simulated-revenue.csv
  nonpositive: refuse
  stack: []
  prepare: []
macro:
  path: given/macro/simulated-macro.csv
  nonpositive: refuse
  stack: []
  prepare: []
logs:
- gdp
- house_prices
seasonal_adjustment: []
factors: er
max_factors: 5
factors_from: levels
lags: bic
min_lags: 1
max_lags: 4
rank: trace
constant: true
varying:
- loadings
- short_run
- cointegration
- covariance
- volatility
priors:
  base: default
  loadings: 1.0
  factor_levels: 1.0
chains: 2
draws: 20
burn_in: 20
thin: 1
max_root: 1.05
horizon: 2
paths: 200
confidence: 0.9
quantiles: []
scenarios:
  path: given/scenarios/simulated-scenarios.csv
  nonpositive: refuse
  stack: []
  prepare: []
scenario_variables:
  gdp_growth:
    series: gdp
    form: annualised_growth
    scale: 0.01
  unemployment:
    series: unemployment
    form: level
    scale: 1.0
  short_rate:
    series: short_rate
    form: level
    scale: 1.0
responses:
  to:
  - gdp
  - short_rate
  at:
  - 2019Q4
  horizon: 12
backtest:
  first_origin: 2017Q4
  every: 4
  horizons:
  - 1
  - 4
  - 9
  draws: 20
  burn_in: 10
  thin: 1
  paths: 250
