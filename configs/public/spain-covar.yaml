# The five Spanish banks and the period of De Robertis, from vendors' files as they come.
#   seawall run configs/public/spain-covar.yaml --data-dir FOLDER
kind: covar
title: Distress among five Spanish banks, 2014 to 2020
notes:
  - "Real data: vendors' daily prices of IBEX 35 shares, the IBEX 35, the Euro Stoxx 50 and the VIX."
  - "The thesis takes MSCI's European financials as the system, and Euribor as a third state. Here the system is the IBEX 35, which holds these banks."

data:
  path: markets/ibex-constituents.csv
  prepare:
    - dates: {from: 2014-02-01, to: 2020-04-15}
banks: [BBVA, BKIA, BKT, CABK, SAN]
frequency: weekly
index: markets/ibex35.csv

# The VIX at the end of the week before, and that week's return of the Euro Stoxx 50.
states:
  path: markets/eurostoxx50.csv
  name: euro_stoxx_return
  prepare:
    - resample: {to: weekly, how: last}
    - log
    - difference
    - join:
        path: markets/VIXCLS.csv
        name: vix
        prepare:
          - resample: {to: weekly, how: last}

# The thesis's models are `linear` and `forest`. The scaled model runs beside them, and `lead: forest`
# would draw the network from the forest, as the thesis does.
window: 52
seed: 1
