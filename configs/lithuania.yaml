# The stress test of Naruševičius (2017), section 1.2, on simulated banks and a simulated economy.
kind: solvency
title: Simulated banks under the Lithuanian stress test
unit: EUR million
notes:
  - "Real: the credit equations' coefficients, from Table A.1 of Naruševičius (2017), Econometric Assessment of Bank Stability; his rules for investment income, tax and risk-weighted assets; and export shocks of the mean less 3 and 4 standard deviations."
  - "Simulated, since his data is not public: the banks, their income equations and risk appetites, and the history of the economy. No result describes a Lithuanian bank."
  - "Assumed: that Table A.1 gives a quarter's loss rate in percent; the size, correlation and persistence of the shocks; the hurdles; and the terms of contagion."
  - "The thesis carries the export shock through a structural model that is not public. A VAR takes its place here."

data: data/lithuania-simulated-banks.csv
exposures: data/lithuania-simulated-exposures.csv
history: data/lithuania-simulated-history.csv # the projection starts where this ends
equations: data/lithuania-simulated-equations.csv # in the form that a satellites run writes
horizon: 8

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
  paths: normal # the other variables vary around each scenario, given its first year's exports
  held: [exports]
  held_periods: 4
generated:
  baseline: forecast
  3 sigma: {shock: {variable: exports, sd: -3, periods: 4}} # a year's growth
  4 sigma: {shock: {variable: exports, sd: -4, periods: 4}}
reverse:
  system at its hurdle: {bank: system}

# Table A.1 is in percent. Here rates and growth are fractions, while unemployment and the short
# rate stay in percent, so the intercepts and those two's coefficients are divided by 100.
sectors:
  industry:
    <<: &losses {rate: loss_rate, per: quarter, shock: {sd: 0.002, persistence: 0.5}}
    equation:
      link: linear
      intercept: 0.0056
      terms:
        - {variable: real_gdp, transform: log_growth, lag: 1, coefficient: -0.098}
        - {variable: unemployment, transform: difference, lag: 2, coefficient: 0.003}
        - {variable: prices, transform: log_growth, lag: 1, coefficient: -0.238}
  trade:
    <<: *losses
    equation:
      link: linear
      intercept: 0.00315
      terms:
        - {variable: nominal_gdp, transform: log_growth, lag: 1, coefficient: -0.071}
        - {variable: unemployment, transform: difference, lag: 1, coefficient: 0.00201}
  other_firms:
    <<: *losses
    equation:
      link: linear
      intercept: 0.0077
      terms:
        - {variable: nominal_gdp, transform: growth, periods: 4, coefficient: -0.079}
        - {variable: prices, transform: growth, periods: 4, lag: 2, coefficient: 0.059}
  housing:
    <<: *losses
    shock: {sd: 0.0005, persistence: 0.5}
    equation:
      link: linear
      intercept: -0.00141
      terms:
        - {variable: unemployment, coefficient: 0.00016}
        - {variable: short_rate, lag: 2, coefficient: 0.00021}
  consumer:
    <<: *losses
    equation:
      link: linear
      intercept: 0.00422
      terms:
        - {variable: consumption, transform: growth, periods: 4, coefficient: -0.019}
        - {variable: wages, transform: growth, periods: 4, lag: 2, coefficient: -0.016}
        - {variable: short_rate, lag: 2, coefficient: 0.00056}
  finance: &no_losses {rate: loss_rate, equation: {link: linear, intercept: 0}}
  public: *no_losses
correlation: 0.5
risk_appetite: risk_appetite

# Table 1.1: three panels, two moving averages, and the rule for market risk.
earnings: [net_interest_income, net_fee_income, operating_expenses, other_income, amortisation]
investment_income:
  history: data/lithuania-simulated-investment-income.csv
  baseline: baseline
income_basis: pre_provision
tax_rate: 0.15
carry_losses: false # The thesis taxes each quarter alone.
rwa_rule: less_credit_loss

hurdle: 0.08
hurdles: {tier1: 0.06, leverage: 0.03}
buffer: 0.025
interbank: {lgd: 0.45, failure_ratio: 0.045} # claims are estimated from the totals in `data`
groups: [ownership]
contributions: true

paths: 50_000
seed: 1
