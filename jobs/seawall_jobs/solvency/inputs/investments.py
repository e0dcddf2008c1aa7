"""Each bank's investment income under the rule of Naruševičius (2017), section 1.2.5."""

from collections.abc import Sequence

import numpy as np

from seawall_jobs.errors import InputError
from seawall_jobs.solvency.inputs.positions import Values
from seawall_jobs.solvency.inputs.timeline import Timeline
from seawall_jobs.solvency.spec import InvestmentIncome, SolvencySpec
from seawall_jobs.tables import Inputs, Table
from simcore.solvency import market

_YEARS_OF_MEAN, _YEARS_OF_STRESS = 3, 5


def investment_income(
    rule: InvestmentIncome, table: Table, banks: Sequence[str], timeline: Timeline
) -> Values:
    """(banks, periods) under the rule for a `baseline`, and that for an `adverse` scenario.

    The rule shares its loss among years, so it takes years' incomes at either frequency.
    """
    in_a_year = round(1 / timeline.years)
    periods = range(timeline.first - _YEARS_OF_STRESS * in_a_year, timeline.first)
    wide = table.frame.astype({"bank": "str"}).pivot(index="bank", columns="time", values="value")
    past = wide.reindex(index=banks, columns=periods).to_numpy(np.float64)
    if np.isnan(past).any():
        bank, period = np.argwhere(np.isnan(past))[0]
        raise InputError(
            f"{table.where()} has no value for {banks[bank]} in "
            f"{timeline.calendar.label(periods[period])}. The rule needs the "
            f"{_YEARS_OF_STRESS} years before {timeline.label(1)}."
        )
    yearly = past.reshape(len(banks), _YEARS_OF_STRESS, in_a_year).sum(axis=2)
    by_year = np.append(rule.shares, np.zeros(timeline.horizon))
    shares = np.repeat(by_year, in_a_year)[: timeline.horizon]
    rules = {"baseline": (_YEARS_OF_MEAN, 1.0), "adverse": (_YEARS_OF_STRESS, 2.0)}
    return {
        name: market.investment_income(yearly, (_YEARS_OF_MEAN, years), size, shares) / in_a_year
        for name, (years, size) in rules.items()
    }


def read_investments(spec: SolvencySpec, inputs: Inputs, timeline: Timeline) -> Table | None:
    if spec.investment_income is None:
        return None
    table = inputs.panel("investment_income.history", spec.investment_income.history, amounts=True)
    if table.calendar != timeline.calendar:
        raise InputError(
            f"{table.where()} does not have the periods of the run, which are "
            f"{timeline.calendar.frequency}. Resample it, or give the run `scenarios` with dates."
        )
    return table
