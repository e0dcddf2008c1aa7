kind: solvency
title: Simulated banks under the Lithuanian stress test
notes:
- 'Real: the credit equations'' coefficients, from Table A.1 of Naruševičius (2017), Econometric Assessment
  of Bank Stability; his rules for investment income, tax and risk-weighted assets; and export shocks
  of the mean less 3 and 4 deviations.'
- 'Simulated, since his data is not public: the banks, their income equations and risk appetites, and
  the history of the economy. No result describes a Lithuanian bank.'
- 'Assumed: that Table A.1 gives a quarter''s loss rate in percent; the size, correlation and persistence
  of the shocks; the hurdles; and the terms of contagion.'
- The thesis carries the export shock through a structural model that is not public. A VAR takes its place
  here.
unit: EUR million
seed: 1
data:
  path: given/data/lithuania-simulated-banks.csv
  nonpositive: refuse
  stack: []
  prepare: []
paths: 100
confidence: 0.99
quantiles: []
exposures:
  path: given/exposures/lithuania-simulated-exposures.csv
  nonpositive: refuse
  stack: []
  prepare: []
history:
  path: given/history/lithuania-simulated-history.csv
  nonpositive: refuse
  stack: []
  prepare: []
macro:
  variables:
    exports: log_growth
    real_gdp: log_growth
    nominal_gdp: log_growth
    prices: log_growth
    consumption: log_growth
    wages: log_growth
    unemployment: level
    short_rate: log
  lags: 1
  leave_out: []
  paths: normal
  held:
  - exports
  held_periods: 4
generated:
  baseline:
    forecast: true
  3 sigma:
    forecast: false
    shock:
      variable: exports
      sd: -3.0
      periods: 4
      of: history
  4 sigma:
    forecast: false
    shock:
      variable: exports
      sd: -4.0
      periods: 4
      of: history
reverse:
  system at its hurdle:
    bank: system
horizon: 8
sectors:
  industry:
    equation:
      link: linear
      intercept: 0.0056
      terms:
      - variable: real_gdp
        transform: log_growth
        periods: 1
        lag: 1
        coefficient: -0.098
      - variable: unemployment
        transform: difference
        periods: 1
        lag: 2
        coefficient: 0.003
      - variable: prices
        transform: log_growth
        periods: 1
        lag: 1
        coefficient: -0.238
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: quarter
    write_off_rate: 0.0
    shock:
      sd: 0.002
      persistence: 0.5
  trade:
    equation:
      link: linear
      intercept: 0.00315
      terms:
      - variable: nominal_gdp
        transform: log_growth
        periods: 1
        lag: 1
        coefficient: -0.071
      - variable: unemployment
        transform: difference
        periods: 1
        lag: 1
        coefficient: 0.00201
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: quarter
    write_off_rate: 0.0
    shock:
      sd: 0.002
      persistence: 0.5
  other_firms:
    equation:
      link: linear
      intercept: 0.0077
      terms:
      - variable: nominal_gdp
        transform: growth
        periods: 4
        lag: 0
        coefficient: -0.079
      - variable: prices
        transform: growth
        periods: 4
        lag: 2
        coefficient: 0.059
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: quarter
    write_off_rate: 0.0
    shock:
      sd: 0.002
      persistence: 0.5
  housing:
    equation:
      link: linear
      intercept: -0.00141
      terms:
      - variable: unemployment
        transform: level
        periods: 1
        lag: 0
        coefficient: 0.00016
      - variable: short_rate
        transform: level
        periods: 1
        lag: 2
        coefficient: 0.00021
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: quarter
    write_off_rate: 0.0
    shock:
      sd: 0.0005
      persistence: 0.5
  consumer:
    equation:
      link: linear
      intercept: 0.00422
      terms:
      - variable: consumption
        transform: growth
        periods: 4
        lag: 0
        coefficient: -0.019
      - variable: wages
        transform: growth
        periods: 4
        lag: 2
        coefficient: -0.016
      - variable: short_rate
        transform: level
        periods: 1
        lag: 2
        coefficient: 0.00056
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: quarter
    write_off_rate: 0.0
    shock:
      sd: 0.002
      persistence: 0.5
  finance:
    equation:
      link: linear
      intercept: 0.0
      terms: []
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: year
    write_off_rate: 0.0
  public:
    equation:
      link: linear
      intercept: 0.0
      terms: []
      lags: []
      long_run: []
      start: []
      banks: {}
      role: credit
    rate: loss_rate
    per: year
    write_off_rate: 0.0
equations:
  path: given/equations/lithuania-simulated-equations.csv
  nonpositive: refuse
  stack: []
  prepare: []
correlation: 0.5
coefficient_uncertainty: false
risk_appetite: risk_appetite
earnings:
  net_interest_income:
    shock: true
    correlation: {}
  net_fee_income:
    shock: true
    correlation: {}
  operating_expenses:
    shock: true
    correlation: {}
  other_income:
    shock: true
    correlation: {}
  amortisation:
    shock: true
    correlation: {}
investment_income:
  history:
    path: given/investment_income.history/lithuania-simulated-investment-income.csv
    nonpositive: refuse
    stack: []
    prepare: []
  baseline:
  - baseline
  shares:
  - 0.5
  - 0.3
  - 0.2
currencies: {}
income_basis: pre_provision
tax_rate: 0.15
hurdle: 0.08
hurdles:
  tier1: 0.06
  leverage: 0.03
buffer: 0.025
payout_ratio: 0.0
overlays: []
interbank:
  method: cascade
  lgd: 0.45
  failure_ratio: 0.045
groups:
- ownership
contributions: true
rwa_rule: less_credit_loss
npl_risk_weight: 1.0
