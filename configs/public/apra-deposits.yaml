# How far can Australian banks' household deposits fall within a year?
# Save APRA's back-series workbook, untouched, as DIR/deposits/apra-monthly.xlsx, and run
#   seawall run configs/public/apra-deposits.yaml --data-dir DIR
kind: deposits
title: Household deposits of Australian banks
unit: millions of Australian dollars
notes:
  - "Real data: Monthly authorised deposit-taking institution statistics, back-series, released 31 January 2024. © Australian Prudential Regulation Authority (APRA), under CC BY 3.0 AU. APRA does not endorse this use."
  - "The period holds the pandemic's saving boom and no run on any of these banks. The figures describe ordinary months in a time of fast growth, and are no measure of a run."

data:
  path: deposits/apra-monthly.xlsx
  sheet: Table 1
  bank: ABN                   # names change, and the business number does not
  bank_name: Institution Name # the report uses each bank's latest name
  value: Deposits by households
  nonpositive: drop           # many institutions take no deposits from households

horizons: [3, 12]
