# Thirteen large US banks under the Federal Reserve's 2026 scenarios, with every kind of job.
# Run it with --data-dir, on a folder that holds the files named below. See docs/us-2026.md.
kind: study
title: Thirteen large US banks under the Federal Reserve's 2026 scenarios
unit: USD billion
seed: 2026

evidence:
  real:
    - capital and risk-weighted assets at the end of 2025, and the scenarios, from the Federal Reserve
    - the banks' deposits to 2024, from the FDIC
    - the industry's losses and revenue, from FR Y-9C reports, which every firm is given
    - FRED-QD, and six firms' share prices up to 2019
  assumed:
    - liquid assets (10% of deposits), funding lines (5%) and saleable assets (15%), with their prices
    - interbank claims and debts (2% of assets each, evenly spread), and the loss on them
    - the tie between deposits and the economy
    - the opening allowance, 21% tax, no payouts and no trading losses
notes:
  - "Each insured bank stands for its parent. Its deposits are those of the end of 2024, and leave out the parent's other banks and later mergers."
  - "Loans are the Federal Reserve's loan losses over its loss rate, and average assets are Tier 1 capital over the leverage ratio. No projected figure is used otherwise."
  - "The deposits are those of thirteen banks that survived, and hold no bank run. So a small probability of failing on liquidity says nothing about one."
  - "Every firm has the industry's loss and revenue rates, so results for single firms reflect only their balance sheets."
  - "The share prices, from the workbook of Tommaso Belluzzo's SystemicRisk, end in 2019. SRISK is of that date, and of the firms as they then were."

aliases: # the parent in the Federal Reserve's results: its bank at the FDIC, and its share
  Bank of America Corporation: [Bank of America NA, BAC]
  Citigroup Inc.: [Citibank NA, C]
  Citizens Financial Group, Inc.: Citizens Bank NA
  Fifth Third Bancorp: Fifth Third Bank NA
  Huntington Bancshares Incorporated: Huntington National Bank
  JPMorgan Chase & Co.: [JPMorgan Chase Bank NA, JPM]
  KeyCorp: KeyBank NA
  M&T Bank Corporation: M&T Bank
  The PNC Financial Services Group, Inc.: [PNC Bank NA, PNC]
  Regions Financial Corporation: Regions Bank
  Truist Financial Corporation: Truist Bank
  U.S. Bancorp: [U.S. Bank NA, USB]
  Wells Fargo & Company: [Wells Fargo Bank NA, WFC]

steps:
  peers:
    kind: peers
    data:
      path: us-banks/fdic-13-banks.csv
      bank: bank
      time: date
      prepare:
        - dates: {from: 2010}
        - scale: {columns: [deposits, rwa], by: 1000} # the file has these in thousands
        - ratio: {of: deposits, over: total_assets, into: deposits_to_assets}
        - ratio: {of: net_loans, over: deposits, into: loans_to_deposits}
        - ratio: {of: rwa, over: total_assets, into: risk_weight}
    ratios: [deposits_to_assets, loans_to_deposits, risk_weight]
    min_size: 2
    horizon: 0

  deposits:
    kind: deposits
    data:
      path: us-banks/fdic-13-banks.csv
      bank: bank
      time: date
      value: deposits
      prepare:
        - dates: {from: 2008}
        - scale: {columns: [deposits], by: 1.0e-6}
    groups: {step: peers}
    parameter_uncertainty: true
    horizon: 9

  credit:
    kind: satellites
    data:
      path: fed/fed_2026_Final_Historic_Domestic.csv
      prepare:
        - join:
            path: us-banks/y9c-industry-ytd.csv
            prepare:
              - from_year_to_date: [charge_offs, recoveries]
              - sum: {of: [charge_offs], less: [recoveries], into: net_charge_offs}
              - ratio: {of: net_charge_offs, over: loans, into: industry_loss}
        - dates: {to: 2025}
    sample: {from: 1991}
    credit:
      loans:
        series: industry_loss
        per: quarter
        terms:
          - {variable: Unemployment rate, sign: positive}
          - {variable: Unemployment rate, transform: difference, periods: 4, sign: positive}
          - {variable: House Price Index (Level), transform: log_growth, periods: 4, sign: negative}
          - {variable: BBB corporate yield, less: 10-year Treasury yield, sign: positive}
    backtest: {horizon: 9}

  revenue:
    kind: fecm
    unit: annualised share of average assets
    data:
      path: us-banks/y9c-industry-ytd.csv
      prepare:
        - from_year_to_date: &components [net_interest_income, noninterest_income, noninterest_expense]
        - ratio: {of: net_interest_income, over: average_assets, into: net_interest_income}
        - ratio: {of: noninterest_income, over: average_assets, into: noninterest_income}
        - ratio: {of: noninterest_expense, over: average_assets, into: noninterest_expense}
        - scale: {columns: *components, by: 4}
    series: *components
    macro: macro/2026-02-QD.csv
    last_period: 2025Q4
    factors: 5
    priors: {loadings: 1, factor_levels: 1} # under the defaults, a recession hardly moves revenue
    varying: [volatility] # if the coefficients drift too, revenue turns negative in the tail
    paths: 4000

  market:
    kind: covar
    data: {path: markets/us-financials.xlsx, sheet: Shares}
    banks:
      - Bank of America Corporation
      - Citigroup Inc.
      - JPMorgan Chase & Co.
      - The PNC Financial Services Group, Inc.
      - U.S. Bancorp
      - Wells Fargo & Company
    frequency: weekly
    index: {path: markets/us-financials.xlsx, sheet: Shares, value: SP500}
    market_values:
      path: markets/us-financials.xlsx
      sheet: Capitalizations
      prepare: &in_billions [scale: {by: 0.001}]
    assets: {path: markets/us-financials.xlsx, sheet: Assets, prepare: *in_billions}
    book_equity: {path: markets/us-financials.xlsx, sheet: Equity, prepare: *in_billions}
    models: scaled

  stress:
    kind: solvency
    data:
      path: fed/fed_public_results_DFAST_2026.csv
      bank: disclosure_legal_name
      constants: {scenario: all} # the file names one scenario, but the starting positions hold for both
      prepare:
        - keep: &thirteen
            exercise_name: 2026 Stress Test
            id_rssd: [1073757, 1951350, 1132449, 1070345, 1068191, 1039502, 1068025, 1037003, 1069778, 3242838, 1074156, 1119794, 1120754]
        - rename: {rwa_standardized_appr_actual_amt: rwa}
        - scale: {columns: [common_equity_tier1_actual_rat, tier1_capital_actual_rat, tier1_leverage_actual_rat, loss_total_loan_rate], by: 0.01}
        - product: {of: [rwa, common_equity_tier1_actual_rat], into: capital}
        - product: {of: [rwa, tier1_capital_actual_rat], into: tier1_capital}
        - ratio: {of: tier1_capital, over: tier1_leverage_actual_rat, into: average_assets}
        - ratio: {of: loss_total_loan_amt, over: loss_total_loan_rate, into: loans}
        - select: [rwa, capital, average_assets, loans]
        - join:
            path: us-banks/fdic-13-banks.csv
            bank: bank
            prepare:
              - keep: {date: 2024-12-31}
              - scale: {columns: [deposits], by: 1.0e-6}
              - select: [deposits]
        # No file has the rest.
        - scale: {columns: [loans], by: 0.0065, into: allowance}
        - scale: {columns: [deposits], by: 0.10, into: liquid_assets}
        - scale: {columns: [deposits], by: 0.05, into: funding_limit}
        - scale: {columns: [deposits], by: 0.15, into: saleable_assets}
        - scale: {columns: [average_assets], by: 0.02, into: interbank_assets}
        - scale: {columns: [average_assets], by: 0.02, into: interbank_liabilities}
    exposures:
      path: fed/fed_public_results_DFAST_2026.csv
      bank: disclosure_legal_name
      constants: {sector: loans}
      prepare:
        - keep: *thirteen
        - scale: {columns: [loss_total_loan_rate], by: 0.01}
        - ratio: {of: loss_total_loan_amt, over: loss_total_loan_rate, into: loans}
        - select: [loans]
    scenarios:
      - fed/fed_2026_Final_Supervisory_Baseline_Domestic.csv
      - fed/fed_2026_Final_Supervisory_Severely_Adverse_Domestic.csv
    history: fed/fed_2026_Final_Historic_Domestic.csv
    horizon: 9
    macro:
      variables:
        Real GDP growth: level
        Unemployment rate: level
        House Price Index (Level): log_growth
        Dow Jones Total Stock Market Index (Level): log_growth
        3-month Treasury rate: level
        10-year Treasury yield: level
        BBB corporate yield: level
      lags: 2
      centre: Supervisory Baseline
      paths: normal
      held: [3-month Treasury rate] # it is at its floor in the severely adverse scenario
    equations: {step: credit}
    allowance: {periods: 4}
    revenue:
      step: revenue
      share_of: average_assets
      per: year
      variables:
        Real GDP growth: {series: GDPC1, form: annualised_growth, scale: 0.01}
        Unemployment rate: UNRATE
        3-month Treasury rate: TB3MS
        10-year Treasury yield: GS10
        BBB corporate yield: {form: level}
        Dow Jones Total Stock Market Index (Level): {form: index}
        House Price Index (Level): {form: index}
    income_basis: pre_provision
    liquidity:
      step: deposits
      dependence: {Unemployment rate: -0.1} # the data have none, but do not reject this
      funding_spread: 0.02
      haircut: 0.15
    interbank: {lgd: 0.4, failure_ratio: 0.02}
    tax_rate: 0.21
    hurdle: 0.045
    paths: 40_000
