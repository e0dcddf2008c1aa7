# Tables 6.3 to 6.5 of Vukelić (2012), from the amounts printed there.
kind: solvency
title: Croatian and Serbian banks, as published
unit: millions of kuna for Croatia, and of dinar for Serbia
notes:
  - "Real data: Tables 6.3 and 6.4 of Vukelić (2012), Stress Testing of the Banking Sector in Emerging Markets. GDP is implied by Table 6.5."
  - "Each scenario has one country's banks, so no sum mixes kuna and dinar."

data: data/balkan-banks.csv      # with a `scenario` column, each scenario has its own banks
amounts: data/balkan-amounts.csv # these lines take the place of their models
frequency: annual
horizon: 1

income_basis: net
rwa_rule: less_npl_inflow
hurdle: 0.12
gdp:
  Croatia baseline: 335_600
  Croatia adverse: 335_600
  Serbia baseline: 2_717_000
  Serbia adverse: 2_717_000
