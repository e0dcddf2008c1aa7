kind: study
title: Four simulated banks
notes: []
seed: 3
steps:
  deposits:
    kind: deposits
    notes: []
    data:
      path: given/steps.deposits.data/frame.parquet
      value: deposits
      nonpositive: refuse
      stack: []
      prepare: []
    paths: 200
    confidence: 0.95
    quantiles: []
    estimator: pooled
    lags: 2
    scale: log
    shocks: bootstrap
    block_length: 4
    parameter_uncertainty: false
    absorbing: true
    leave_out: []
    horizon: 4
    horizons: []
    refits: 0
  credit:
    kind: satellites
    notes: []
    data:
      path: given/steps.credit.data/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    banks:
      path: given/steps.credit.banks/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    credit:
      corporate:
        leave_out: []
        terms:
        - variable: unemployment
          transform: level
          periods: 1
          lag: 0
        nonpositive: refuse
        link: logit
        rate: loss_rate
        losses: corporate_losses
        loans: corporate_loans
    risk_appetite: false
    income: {}
    leave_out: []
    backtest:
      horizon: 4
      origins: 2
  revenue:
    kind: fecm
    notes: []
    data:
      path: given/steps.revenue.data/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    macro:
      path: given/steps.revenue.macro/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    series:
    - noninterest_income
    leave_out: []
    logs:
    - real_gdp
    - house_prices
    seasonal_adjustment: []
    factors: 2
    max_factors: 5
    factors_from: levels
    lags: 1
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
    chains: 1
    draws: 20
    burn_in: 20
    thin: 1
    max_root: 1.05
    horizon: 4
    paths: 100
    confidence: 0.9
    quantiles: []
  stress:
    kind: solvency
    notes: []
    data:
      path: given/steps.stress.data/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    paths: 1000
    confidence: 0.995
    quantiles: []
    exposures:
      path: given/steps.stress.exposures/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    scenarios:
      path: given/steps.stress.scenarios/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    history:
      path: given/steps.stress.history/frame.parquet
      nonpositive: refuse
      stack: []
      prepare: []
    macro:
      variables:
        real_gdp: log_growth
        unemployment: level
      lags: 1
      leave_out: []
      centre: baseline
      paths: normal
    generated: {}
    reverse: {}
    sectors: {}
    equations:
      step: credit
      nonpositive: refuse
      stack: []
      prepare: []
    coefficient_uncertainty: true
    earnings: {}
    currencies: {}
    income_basis: pre_provision
    tax_rate: 0.2
    hurdle: 0.11
    hurdles: {}
    buffer: 0.0
    payout_ratio: 0.0
    overlays: []
    interbank:
      method: cascade
      lgd: 0.4
      failure_ratio: 0.045
    rwa_rule: fixed
    npl_risk_weight: 1.0
    revenue:
      step: revenue
      share_of: total_assets
      per: year
      series: noninterest_income
      model: tvc_fecm
    liquidity:
      step: deposits
      dependence:
        unemployment: -0.4
      bank_correlation: 0.0
      funding_spread: 0.03
      haircut: 0.15
evidence:
  real: []
  simulated:
  - all of it
  assumed: []
board: {}
reuse: true
