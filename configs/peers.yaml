# Which banks behave alike, and where is each group's capital ratio heading?
# After Naruševičius (2017). Only `kind` and `data` are needed.
kind: peers
title: Peer groups of simulated banks
notes:
  - "Simulated data: 61 banks from 2006 to 2025, and their economy. No real bank is behind them."
  - "Each bank's name gives the business model that it was drawn from, which the grouping does not see."
  - "The regressors for 2026 to 2028 are a scenario: a recession, with falling rates."

# One row for each bank and year, and a column for each ratio.
data: data/simulated-peers-ratios.csv
ratios: [capital_ratio, return_on_assets, cost_to_income]

# These are the defaults. All twelve distances are compared, whichever forms the groups.
distance: euclidean
linkage: complete

forecast: [capital_ratio, return_on_assets]
horizon: 3
regressors: # each table at its own frequency
  - data/simulated-peers-growth.csv
  - data/simulated-peers-interest-rate.csv
test_regressors: actual # the backtest, like the forecast, is given the economy's path
seed: 1
