kind: covar
title: Distress among eight simulated banks
notes:
- 'Simulated data: eight invented banks in two regions, of which one lists late and one fails.'
unit: billions
seed: 1
data:
  path: given/data/simulated-market-prices.csv
  nonpositive: refuse
  stack: []
  prepare:
  - dates:
      from: '2022'
holds: prices
banks:
- North 1
- North 2
- South 1
- South 2
states:
  path: given/states/simulated-market-states.csv
  nonpositive: refuse
  stack: []
  prepare: []
market_values:
  path: given/market_values/simulated-market-values.csv
  nonpositive: refuse
  stack: []
  prepare: []
liabilities:
  path: given/liabilities/simulated-market-liabilities.csv
  nonpositive: refuse
  stack: []
  prepare: []
level: 0.05
models:
- linear
- forest
forest:
  trees: 5
detailed_pairs: system
replicates: 0
srisk:
  hurdle: 0.08
  market_fall: 0.4
network:
  with_system: false
  threshold: 0.0
  nodes:
    path: given/network.nodes/simulated-market-banks.csv
    nonpositive: refuse
    stack: []
    prepare: []
  node_groups:
  - region
  rank: 1
  chains: 1
  draws: 20
  burn_in: 20
  thin: 1
