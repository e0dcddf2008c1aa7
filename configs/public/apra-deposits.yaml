# How far can Australian banks' household deposits fall within a year?
# Save APRA's back-series workbook, untouched, as DIR/deposits/apra-monthly.xlsx, and run
#   seawall run configs/public/apra-deposits.yaml --data-dir DIR
kind: deposits
title: Household deposits of Australian banks
unit: millions of Australian dollars
notes:
  - "Real data: Monthly authorised deposit-taking institution statistics, back-series, released 31 January 2024. © Australian Prudential Regulation Authority (APRA), under CC BY 3.0 AU. APRA does not endorse this use."
  - "The sample starts in July 2019, since APRA notes that the four months before were a parallel run and may be unaudited."
  - "It is the 37 institutions that then held A$1 billion or more from households, 98% of the total. Nothing later decides who is in it: the five that were taken over stay until their last return, and every fall counts."
  - "Eight rises are left out of the fit. In each, a bank took over another that stopped reporting that month."
  - "Every bank gets the shocks of all 37, so a figure says what would happen if it fared like any of them. The tail comes from smaller banks: none of the four largest has fallen as much as 2% from a peak."
  - "The period holds the pandemic's saving boom and no run on any of these banks. The figures describe ordinary months in a time of fast growth, and are no measure of a run."

data:
  path: deposits/apra-monthly.xlsx
  sheet: Table 1
  bank: ABN                   # names change, and the business number does not
  bank_name: Institution Name # the report uses each bank's latest name
  value: Deposits by households
  prepare:
    # A list, since `at_least: 1000` on the deposits would drop a bank's months once it had shrunk.
    - keep:
        ABN: [
          48123123124, 33007457141, 12004044937, 11005357522, 24000893292, 11068049178,
          66010831722, 32009656740, 48006434162, 46008583542, 44087650959, 56070887679,
          96087651992, 30087650459, 88004325080, 11087651125, 32087652024, 88087651956,
          21087651607, 50001621129, 15087651143, 15081596009, 92087651974, 89067729195,
          53087650557, 69087651876, 44087651769, 33087651661, 28110077622, 95087650799,
          83087651054, 21087650360, 77087651027, 40087652060, 57087651385, 50087649750,
          44093488629,
        ]
    - dates: {from: 2019-07, to: 2023-12} # later releases need their own mergers below

# Deposits that were bought, not gathered. The comments name the bank that was taken over.
leave_out:
  - {bank: Police & Nurses Limited, time: 2019-11}              # Bananacoast
  - {bank: Beyond Bank Australia Limited, time: 2020-03}        # EECU
  - {bank: IMB Ltd, time: 2020-05}                              # Hunter United
  - {bank: National Australia Bank Limited, time: 2021-12}      # 86 400
  - {bank: Bank of Queensland Limited, time: 2022-02}           # Members Equity
  - {bank: National Australia Bank Limited, time: 2022-06}      # Citigroup's consumer bank
  - {bank: Heritage and People's Choice Limited, time: 2023-03} # Heritage
  - {bank: Newcastle Greater Mutual Group Ltd, time: 2023-03}   # Greater Bank

# One autoregression in logs for all banks. Its root is about 1, so growth follows recent growth.
scale: log
lags: 4
shocks: blocks # half a year of one bank's shocks at a time, since bad months come together
block_length: 6

# All 37 are fitted. These start from their balances of December 2023.
banks:
  - Commonwealth Bank of Australia
  - Westpac Banking Corporation
  - National Australia Bank Limited
  - Australia and New Zealand Banking Group Limited
  - Macquarie Bank Limited
  - ING Bank (Australia) Limited
  - Bendigo and Adelaide Bank Limited
  - Suncorp-Metway Limited
  - Bank of Queensland Limited
  - HSBC Bank Australia Limited
horizons: [1, 3, 12]
confidence: 0.99
paths: 200_000
seed: 2024
