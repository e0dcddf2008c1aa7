# How far can a large Portuguese bank's deposits fall? After Costa (2019).
kind: deposits
title: Deposits of a large Portuguese bank
unit: thousands of euros
notes:
  - "Real data: nine banks, 1992 to 2017, from Tables A.1 and A.2 of Costa (2019), Cross-sectional modeling of bank deposits."

# One row for each bank and year. A column for each bank works too.
data: data/portugal-deposits.csv

# The first model leads the report.
models:
  pooled: {scale: level}   # the thesis's AR(2) on all nine banks
  pooled_log: {scale: log} # the same in logs
  bank_1: {bank: Bank 1, lags: 1, scale: level, shocks: normal}
  bank_5: {bank: Bank 5, lags: 1, scale: level, shocks: normal}

# This is the thesis's model, for one bank like the average. For your own banks, take out `models`
# and `start`: each bank then gets shocks scaled to its own volatility, from its own last balance.
start: 10_000_000
horizons: [5, 10, 30]
paths: 1_000_000
seed: 1
