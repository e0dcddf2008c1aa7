# Which Australian institutions have the same kind of balance sheet?
# Save APRA's back-series workbook, untouched, as DIR/deposits/apra-monthly.xlsx, and run
#   seawall run configs/public/apra-peers.yaml --data-dir DIR
kind: peers
title: Peer groups of Australian deposit-taking institutions
notes:
  - "Real data: Monthly authorised deposit-taking institution statistics, back-series, released 31 January 2024. © Australian Prudential Regulation Authority (APRA), under CC BY 3.0 AU. APRA does not endorse this use."
  - "The sample starts in July 2019, since APRA notes that the four months before were a parallel run and may be unaudited."
  - "The workbook has neither capital nor income, so the ratios describe business models: what an institution lends for, and who funds it. Size plays no part."
  - "Each ratio is a share of assets held with residents, so a custodian that keeps its assets abroad can pass 1. Mergers are not adjusted for, as they move a share far less than a balance."
  - "The warning of a change of units is harmless: that branch's business deposits fell to almost nothing."

data:
  path: deposits/apra-monthly.xlsx
  sheet: Table 1
  bank: ABN                   # names change, and the business number does not
  bank_name: Institution Name # the results use each institution's latest name
  prepare:
    - dates: {from: 2019-07, to: 2023-12}
    - keep: {Total residents assets: {above: 0}}
    - sum:
        of: ["Loans to households: Housing: Owner-occupied", "Loans to households: Housing: Investment"]
        into: housing
    - sum: {of: [Loans to non-financial businesses, Loans to financial institutions], into: business}
    - sum:
        of: [Deposits by non-financial businesses, Deposits by financial institutions]
        into: wholesale
    - ratio: {of: housing, over: Total residents assets, into: housing_loan_share}
    - ratio: {of: business, over: Total residents assets, into: business_loan_share}
    - ratio: {of: Deposits by households, over: Total residents assets, into: household_deposit_share}
    - ratio: {of: wholesale, over: Total residents assets, into: business_deposit_share}

ratios: [household_deposit_share, business_deposit_share, housing_loan_share, business_loan_share]

# Left to itself the run finds two groups: banks that serve households, and the rest. Five part the
# commercial banks from most mutuals, and foreign branches by their lending and their funding.
group_count: 5
horizon: 6
seed: 2024
