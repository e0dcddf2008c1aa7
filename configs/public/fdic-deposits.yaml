# How far can US banks' deposits fall within a year?
# DIR/fdic/deposits-1995-2025.parquet has the FDIC's columns CERT, REPDTE and DEP. Run
#   seawall run configs/public/fdic-deposits.yaml --data-dir DIR
kind: deposits
title: Deposits of US banks
unit: thousands of dollars
notes:
  - "Real data: the FDIC's quarterly financial reports, 1995 to 2025, for 1,249 of the banks that ever had $1 billion of assets. A bank goes by its certificate number."
  - "A bank that fails files no further report, so its last run is not in the data."

data:
  path: fdic/deposits-1995-2025.parquet
  value: DEP
  nonpositive: drop # trust banks, and some that are winding up, have no deposits

horizon: 4
