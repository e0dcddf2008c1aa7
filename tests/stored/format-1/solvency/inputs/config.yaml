kind: solvency
title: Croatian banks under stress, 2011
notes:
- 'Real, from Vukelić (2012), Stress Testing of the Banking Sector in Emerging Markets: capital, risk-weighted
  assets and income (Table 6.3), the equations (5.2 and 5.3), and the scenario values that reach 2011
  Q4 (Tables 5.1, 5.2 and 7.1).'
- 'Derived, since the thesis does not print them: loans, split evenly between the sectors, and bad loans,
  from the adverse credit losses and NPL inflows; bonds, gaps and euro positions, from the market losses
  and profits. The duration of 2 years is assumed.'
- 'Assumed: the scenarios'' other quarters, which hold or interpolate the printed values, and the size,
  correlation and persistence of the shocks.'
- The thesis multiplies positions in kuna by the change in the exchange rate's level. Here they take its
  relative change, so currency gains are about a seventh of the printed ones.
unit: HRK million
seed: 1
data:
  path: given/data/croatia-banks.csv
  nonpositive: refuse
  stack: []
  prepare: []
paths: 2000
confidence: 0.99
quantiles: []
exposures:
  path: given/exposures/croatia-exposures.csv
  nonpositive: refuse
  stack: []
  prepare: []
scenarios:
  path: given/scenarios/croatia-scenarios.csv
  nonpositive: refuse
  stack: []
  prepare: []
first_period: 2011Q1
horizon: 4
sectors:
  corporate:
    equation:
      link: logit
      intercept: -2.4229
      terms:
      - variable: gdp_growth
        coefficient: -3.6435
        lag: 4
        fitted_range:
        - -0.069
        - 0.068
      - variable: real_rate_growth
        coefficient: 0.0779
        lag: 4
        fitted_range:
        - -0.76
        - 4.39
      - variable: inflation
        coefficient: 3.5724
        lag: 3
        fitted_range:
        - 0.007
        - 0.076
      - variable: usd_rate_growth
        coefficient: 1.0648
        lag: 2
        fitted_range:
        - -0.171
        - 0.232
    rate: default_rate
    per: year
    lgd: 0.45
    write_off_rate: 0.238
    shock:
      sd: 0.2
      persistence: 0.6
  household:
    equation:
      link: logit
      intercept: -3.0912
      terms:
      - variable: gdp_growth
        coefficient: -1.8276
        lag: 2
        fitted_range:
        - -0.069
        - 0.068
      - variable: unemployment_growth
        coefficient: 1.773
        lag: 3
        fitted_range:
        - -0.257
        - 0.395
      - variable: inflation
        coefficient: 3.2625
        lag: 5
        fitted_range:
        - 0.007
        - 0.076
    rate: default_rate
    per: year
    lgd: 0.45
    write_off_rate: 0.238
    shock:
      sd: 0.2
      persistence: 0.6
correlation: 0.6
interest_rate:
  variable: policy_rate
  unit: fraction
currencies:
  eur:
    variable: hrk_per_eur
    position_in: home
income_basis: net
tax_rate: 0.0
hurdle: 0.12
rwa_rule: less_npl_inflow
npl_risk_weight: 1.0
gdp: 335600.0
grid:
  axes:
  - assumption: lgd
    set:
    - 0.6
  scenarios:
  - adverse
focus:
- Bank A
