"""The table `correlations`: how the equations' residuals move together."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seawall_jobs.satellites.model.fitted import Fitted
from seawall_jobs.summary import tidy
from simcore.satellites import residuals


def correlation_table(fits: Iterable[Fitted]) -> pd.DataFrame:
    """For each pair of equations, the measured `value` and the feasible one that is `used`.

    Quantile regressions and risk appetite are left out, so the table may be empty.
    """
    shocked = [fitted for fitted in fits if fitted.method not in {"quantile", "bank_by_bank"}]
    shocked.sort(key=lambda fitted: fitted.name)
    names = [fitted.name for fitted in shocked]
    figures = np.empty((0, 0, 3))
    if shocked:
        measured, counts = residuals.correlations(np.array([x.mean_residuals for x in shocked]))
        persistences = np.array([x.persistence for x in shocked])
        is_credit = np.array([x.design.dependent.role == "credit" for x in shocked])
        used = residuals.feasible_correlations(measured, persistences, has_priority=is_credit)
        figures = np.stack((measured, used, counts), axis=-1)
    table = tidy(figures, [{"equation": names}, {"other": names}], ("value", "used", "periods"))
    return table[table.equation != table.other].astype({"periods": int}).reset_index(drop=True)
