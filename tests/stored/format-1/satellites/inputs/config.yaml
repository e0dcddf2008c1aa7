kind: satellites
title: Satellite models of a simulated banking system
notes:
- All the data is simulated, by scripts/simulated_history.py. No bank or economy in it is real.
- The true equations have no break, so the warning about mortgages is a false alarm of the sort that tests
  at 5% give.
seed: 1
data:
  path: given/data/simulated-economy.csv
  nonpositive: refuse
  stack: []
  prepare: []
banks:
  path: given/banks/simulated-banks.csv
  nonpositive: refuse
  stack: []
  prepare: []
credit:
  corporate:
    leave_out: []
    terms:
    - variable: real_gdp
      transform: log_growth
      periods: 4
      lag: 1
      sign: negative
    - variable: unemployment
      transform: level
      periods: 1
      lag: 0
      sign: positive
    nonpositive: refuse
    link: logit
    rate: loss_rate
    losses: corporate_losses
    loans: corporate_loans
  mortgage:
    leave_out: []
    terms: []
    search:
      candidates:
      - variable: house_prices
        transform: log_growth
        periods: 4
        lag: 0
        sign: negative
        lags:
        - 0
        - 1
        - 2
        - 3
        - 4
      - variable: real_gdp
        transform: log_growth
        periods: 4
        lag: 0
        sign: negative
        lags:
        - 0
        - 1
        - 2
        - 3
        - 4
      - variable: unemployment
        transform: level
        periods: 1
        lag: 0
        sign: positive
        lags:
        - 0
        - 1
        - 2
        - 3
        - 4
      - variable: policy_rate
        transform: level
        periods: 1
        lag: 0
        sign: positive
        lags:
        - 0
        - 1
        - 2
        - 3
        - 4
      - variable: inflation
        transform: level
        periods: 1
        lag: 0
        lags:
        - 0
        - 1
        - 2
        - 3
        - 4
      most_terms: 1
      criterion: bic
      average: 1
    nonpositive: refuse
    link: logit
    rate: loss_rate
    losses: mortgage_losses
    loans: mortgage_loans
risk_appetite: true
income:
  net_interest_income:
    leave_out: []
    per: quarter
    terms:
    - variable: policy_rate
      transform: difference
      periods: 1
      lag: 0
    nonpositive: refuse
    method: pooled_mean_group
    role: income
    link: log
    long_run:
    - variable: total_assets
      transform: log
      periods: 1
      lag: 0
      sign: positive
    - variable: policy_rate
      transform: level
      periods: 1
      lag: 0
      sign: positive
    trend: false
  other_income:
    leave_out: []
    per: quarter
    terms: []
    nonpositive: refuse
    method: moving_average
    role: income
    link: linear
    long_run: []
    window: 12
    trend: false
leave_out: []
backtest:
  horizon: 1
  origins: 100
