# Twenty US financial firms before, in and after Lehman's failure.
#   seawall run configs/public/us-covar.yaml --data-dir FOLDER
kind: covar
title: Distress among twenty US financial firms, 2002 to 2010
unit: millions of dollars
notes:
  - "Real data: the workbook of Tommaso Belluzzo's SystemicRisk, with vendors' prices and balance sheets."
  - "SRISK takes all of a firm's liabilities, with insurers' separate accounts, from the last quarter that had ended."
  - "The liabilities of Fannie Mae and Freddie Mac jump in 2010, when the trusts that they guarantee came onto their balance sheets. So does their SRISK."

data:
  path: markets/us-financials.xlsx
  sheet: Shares
  prepare:
    - dates: {to: 2010}
frequency: weekly
# The same series in `data` is then no bank.
index: {path: markets/us-financials.xlsx, sheet: Shares, value: SP500}

states:
  path: markets/us-financials.xlsx
  sheet: State Variables
  prepare:
    - select: [VIX, TED_SPREAD, YIELD_SPREAD]

market_values: {path: markets/us-financials.xlsx, sheet: Capitalizations}
assets: {path: markets/us-financials.xlsx, sheet: Assets}
book_equity: {path: markets/us-financials.xlsx, sheet: Equity}
# Two weeks before Lehman failed.
srisk: {date: 2008-08-29}

focus: [LEH, AIG, C, JPM]
window: 52
seed: 1
