# Which banks spread distress, and which suffer from it? After De Robertis.
kind: covar
title: Distress among eight simulated banks
unit: billions
notes:
  - "Simulated data: eight invented banks in two regions, of which one lists late and one fails."

# Share prices: a column for each bank, or a row for each bank and date. This key is all that a run
# needs. Daily prices can be resampled with `frequency: weekly`.
data: data/simulated-market-prices.csv

# With no `index`, each bank's system is a portfolio of the others, weighted by these.
market_values: data/simulated-market-values.csv
# With the market values, these give SRISK.
liabilities: data/simulated-market-liabilities.csv
# The linear model and the forest follow these through time, one period later.
states: data/simulated-market-states.csv

level: 0.05
replicates: 100 # of the bootstrap; more give steadier intervals
seed: 1

network:
  nodes: data/simulated-market-banks.csv
  node_covariates: [log_assets]
  node_groups: [region]
  rank: 1
