# The consumption function of Pesaran, Shin and Smith (1999) for 24 OECD countries, as Stata's
# xtpmg estimates it. Run it with --data-dir, on a folder that holds oecd/jasa2.dta.
kind: satellites
title: Consumption in 24 OECD countries, by pooled mean group
notes:
  - "Real data, from Pesaran, Shin and Smith (1999), Pooled Mean Group Estimation of Dynamic Heterogeneous Panels. Countries stand where banks would. c and y are the logarithms of consumption and income a head, and pi is inflation."

data: {path: oecd/jasa2.dta, bank: nation, time: year}
sample: {from: 1962} # 1961 serves the lags; the United Kingdom's inflation for 1960 is junk

income:
  consumption:
    role: other
    series: c
    method: pooled_mean_group # the mean group and dynamic fixed effects are shown beside it
    long_run:
      - {variable: pi, sign: negative}
      - {variable: y, sign: positive}
    terms:
      - {variable: pi, transform: difference}
      - {variable: y, transform: difference}
