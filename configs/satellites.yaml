# Credit losses and income of eight simulated banks, fitted on 24 years of quarters.
# A solvency config takes the result as `equations: runs/RUN/results/equations.parquet`.
kind: satellites
title: Satellite models of a simulated banking system
notes:
  - "All the data is simulated, by scripts/simulated_history.py. No bank or economy in it is real."
  - "The true equations have no break, so the warning about mortgages is a false alarm of the sort that tests at 5% give."

data: data/simulated-economy.csv # the variables that scenarios will give; rates are in percent
banks: data/simulated-banks.csv  # loans, losses and income, by bank and quarter
# leave_out: [2010]              # periods not to fit, besides the pandemic; [] fits that too

credit:
  corporate:                     # Wilson's logit
    losses: corporate_losses     # the sector's rate is all banks' losses over their loans;
    loans: corporate_loans       # for a rate in `data`, give `series` and `per` in their place
    terms:
      - {variable: real_gdp, transform: log_growth, periods: 4, lag: 1, sign: negative}
      - {variable: unemployment, sign: positive}
  mortgage:                      # the mean of the five best of 1,526 models
    losses: mortgage_losses
    loans: mortgage_loans
    search:
      most_terms: 3
      average: 5
      candidates:
        - {variable: house_prices, transform: log_growth, periods: 4, lags: [0, 1, 2, 3, 4], sign: negative}
        - {variable: real_gdp, transform: log_growth, periods: 4, lags: [0, 1, 2, 3, 4], sign: negative}
        - {variable: unemployment, lags: [0, 1, 2, 3, 4], sign: positive}
        - {variable: policy_rate, lags: [0, 1, 2, 3, 4], sign: positive}
        - {variable: inflation, lags: [0, 1, 2, 3, 4]}
  consumer:                      # a linear rate, which may be zero or negative
    link: linear
    losses: consumer_losses
    loans: consumer_loans
    # quantile: 0.9              # for a tail in place of the mean
    terms:
      - {variable: unemployment, sign: positive}
      - {variable: policy_rate, lag: 2, sign: positive}

risk_appetite: true              # each bank's own losses on those that its loans imply

income:
  net_interest_income:           # one long run for all banks, each at its own speed
    method: pooled_mean_group
    link: log
    per: quarter
    long_run:
      - {variable: total_assets, transform: log, sign: positive}
      - {variable: policy_rate, sign: positive}
    terms: [{variable: policy_rate, transform: difference}]
  fees:                          # a dynamic panel
    method: instrumental_variables
    series: fee_ratio
    share_of: total_assets
    per: quarter
    terms: [{variable: real_gdp, transform: log_growth, sign: positive}]
  expenses:
    method: fixed_effects
    role: expense
    series: expense_ratio
    share_of: total_assets
    per: quarter
    terms: [{variable: inflation, sign: positive}]
  other_income: {method: moving_average, window: 12, per: quarter}

backtest: {horizon: 8}
seed: 1
