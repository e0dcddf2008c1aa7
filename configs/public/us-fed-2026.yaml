# The 32 firms of the Federal Reserve's 2026 stress test, under its two scenarios and our equations.
# Run it with --data-dir, on a folder that holds the files named below. See docs/us-2026.md.
kind: solvency
title: Large US banks at the industry's rates, under the Federal Reserve's 2026 scenarios
unit: USD billion
notes:
  - "Real data, from the Federal Reserve: its 2026 scenarios and their history; and from its results file, each firm's starting ratios and risk-weighted assets. The capital ratio here is CET1."
  - "Derived from that file: loans, as its loan losses over its loss rate, which leaves its projection out but not its rounding; and average assets, as Tier 1 capital over the leverage ratio. No projected figure is used otherwise."
  - "Our own estimates, on FR Y-9C totals for the industry, 1991 to 2025 without the pandemic: the net charge-off rate, and revenue before provisions as a share of assets. Every firm is assumed to have the industry's rates, so results for single firms reflect only their balance sheets. A card lender's losses are understated, and a custodian's overstated."
  - "Assumed, as no file has it: an opening allowance of 0.65% of loans, which is the industry's charge-offs in 2025. Firms reserve for loans' whole lives and hold more, so this overstates the provisions."
  - "Assumed: tax of 21% on each quarter's profit, with losses carried forward; no payouts; constant loans, assets and risk-weighted assets; and no trading, counterparty or securities losses, nor operational losses beyond those in past revenue."

data:
  path: fed/fed_public_results_DFAST_2026.csv
  bank: disclosure_legal_name
  constants: {scenario: all} # the file names one scenario, but the starting positions hold for both
  prepare:
    - keep: {exercise_name: 2026 Stress Test}
    - drop: {id_rssd: null} # the total
    - rename: {rwa_standardized_appr_actual_amt: rwa}
    - scale:
        columns: [common_equity_tier1_actual_rat, tier1_capital_actual_rat, total_capital_actual_rat, tier1_leverage_actual_rat, loss_total_loan_rate]
        by: 0.01
    - product: {of: [rwa, common_equity_tier1_actual_rat], into: capital}
    - product: {of: [rwa, tier1_capital_actual_rat], into: tier1}
    - product: {of: [rwa, total_capital_actual_rat], into: total_capital}
    - ratio: {of: tier1, over: tier1_leverage_actual_rat, into: leverage_exposure}
    - ratio: {of: tier1, over: tier1_leverage_actual_rat, into: average_assets}
    - ratio: {of: loss_total_loan_amt, over: loss_total_loan_rate, into: loans}
    - scale: {columns: [loans], by: 0.0065, into: allowance}
    - select: [rwa, capital, tier1, total_capital, leverage_exposure, average_assets, allowance]
exposures:
  path: fed/fed_public_results_DFAST_2026.csv
  bank: disclosure_legal_name
  constants: {sector: loans}
  prepare:
    - keep: {exercise_name: 2026 Stress Test}
    - drop: {id_rssd: null}
    - scale: {columns: [loss_total_loan_rate], by: 0.01}
    - ratio: {of: loss_total_loan_amt, over: loss_total_loan_rate, into: loans}
    - select: [loans]

scenarios:
  - fed/fed_2026_Final_Supervisory_Baseline_Domestic.csv
  - fed/fed_2026_Final_Supervisory_Severely_Adverse_Domestic.csv
history: fed/fed_2026_Final_Historic_Domestic.csv
horizon: 9 # the allowance looks at the scenarios' other four quarters

macro: # only to measure how far the scenarios lie from the baseline
  variables:
    Unemployment rate: level
    House Price Index (Level): log_growth
    3-month Treasury rate: level
    10-year Treasury yield: level
    BBB corporate yield: level
  lags: 2
  centre: Supervisory Baseline

sectors:
  loans:
    rate: loss_rate
    per: quarter
    shock: {sd: 0.2151, persistence: 0.625}
    equation:
      link: logit
      intercept: -7.38135
      terms:
        - {variable: Unemployment rate, coefficient: 0.197771, fitted_range: [3.5, 9.9]}
        - {variable: Unemployment rate, transform: difference, periods: 4, coefficient: 0.214215, fitted_range: [-2.3, 4]}
        - {variable: House Price Index (Level), transform: log_growth, periods: 4, coefficient: -0.828438, fitted_range: [-0.185, 0.167]}
        - {variable: BBB corporate yield, less: 10-year Treasury yield, coefficient: 0.0377475, fitted_range: [0.7, 6]}
      fit:
        method: least_squares
        observations: 132
        sd: 0.2151
        persistence: 0.625
        covariance:
          - [5.98625e-02, -5.84924e-03, 1.17605e-03, -1.08887e-01, -9.60596e-03]
          - [-5.84924e-03, 1.49457e-03, -3.57378e-04, -7.92374e-03, -1.31594e-03]
          - [1.17605e-03, -3.57378e-04, 6.25111e-03, 6.24493e-02, -2.11557e-04]
          - [-1.08887e-01, -7.92374e-03, 6.24493e-02, 1.89621e+00, 6.43515e-02]
          - [-9.60596e-03, -1.31594e-03, -2.11557e-04, 6.43515e-02, 9.04612e-03]
        pandemic:
          periods: 2020Q1 to 2021Q4
          treatment: left_out
          other_coefficients: [-7.21563, 0.156851, 0.0141389, -3.08973, 0.0949322]
        checks:
          - {code: unstable_coefficients, message: "the coefficients change, most clearly in 2007Q4 (QLR, p 0.048)."}
earnings:
  revenue: # before provisions
    correlation: {loans: -0.188}
    equation:
      role: income
      share_of: average_assets
      per: quarter
      link: linear
      intercept: 0.00151781
      lags: [0.56564]
      start: [0.004161]
      as_of: 2025Q4
      terms:
        - {variable: 3-month Treasury rate, coefficient: 0.000109914, fitted_range: [0, 6]}
        - {variable: 10-year Treasury yield, less: 3-month Treasury rate, coefficient: 0.000112982, fitted_range: [-1.4, 3.9]}
        - {variable: BBB corporate yield, less: 10-year Treasury yield, coefficient: -8.0368e-05, fitted_range: [0.7, 6]}
      fit:
        method: least_squares
        observations: 138
        sd: 0.0006214
        persistence: -0.067
        covariance:
          - [7.14763e-08, -1.39465e-05, 1.84204e-09, -4.42654e-10, -1.31470e-08]
          - [-1.39465e-05, 5.15774e-03, -1.77817e-06, -1.24877e-06, -5.36329e-07]
          - [1.84204e-09, -1.77817e-06, 1.21785e-09, 8.31207e-10, 1.01066e-09]
          - [-4.42654e-10, -1.24877e-06, 8.31207e-10, 2.03472e-09, 4.28764e-10]
          - [-1.31470e-08, -5.36329e-07, 1.01066e-09, 4.28764e-10, 8.98419e-09]
        pandemic:
          periods: 2020Q2 to 2020Q3
          treatment: left_out
          other_coefficients: [0.00151145, 0.566666, 0.000109641, 0.000112368, -7.78912e-05]
        checks:
          - {code: unstable_coefficients, message: "the coefficients change, most clearly in 2009Q1 (QLR, p 0.001)."}

allowance: {periods: 4}
income_basis: pre_provision
tax_rate: 0.21
hurdle: 0.045
hurdles: {tier1: 0.06, total_capital: 0.08, leverage: 0.04}
buffer: 0.025 # the least stress capital buffer
contributions: true

paths: 100_000
seed: 1
