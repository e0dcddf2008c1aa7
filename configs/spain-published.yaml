# The network of a matrix that is already estimated: Table 7.1 of De Robertis.
kind: covar
title: The published network of five Spanish banks
notes:
  - "Published figures: matrices 7.8 and 7.9 of De Robertis, A Study on the Dependence among Spanish Banks via Quantile Regression Forests and Network Analysis."

# A row for each source and target. A square table, with the sources down its side, works too.
holds: delta_covar
data: {path: data/spain-delta-covar.csv, value: published_forest}
# Without this key the system, SYS, is a sixth node, as in Table 7.2.
banks: [BBVA, BKIA, BKT, CABK, SAN]
