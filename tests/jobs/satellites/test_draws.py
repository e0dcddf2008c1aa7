"""A panel's coefficients under a draw from their covariance."""

import numpy as np
import pytest

from simcore.random import generator
from tests.jobs.satellites.support import BANKS, ECONOMY, INTEREST, equation, income


@pytest.mark.parametrize("method", ["pooled_mean_group", "mean_group", "dynamic_fixed_effects"])
def test_each_banks_residuals_still_average_to_zero(run, method):
    """Worked from the history itself, for a bank that enters late."""
    result = run(income(INTEREST, method=method, lags=1, terms="inflation"))
    fitted, maple = equation(result, "item"), BANKS[BANKS.bank == "Maple"].merge(ECONOMY)
    errors = np.sqrt(np.diag(fitted.fit.covariance))
    np.testing.assert_allclose(errors, [0, *result.tables["coefficients"].std_error[1:]])
    draw = generator(1).multivariate_normal(fitted.coefficients, fitted.fit.covariance)
    plain, drawn = (fitted.for_bank("Maple", x).coefficients for x in (None, draw))
    np.testing.assert_allclose((drawn - plain)[1:], (draw - fitted.coefficients)[1:])
    y = np.log(maple.net_interest_income)
    for a, lag, term, speed, assets, rate in (plain, drawn):
        gap = y.shift() - assets * np.log(maple.total_assets) - rate * maple.policy_rate
        e = y.diff() - a - lag * y.diff().shift() - term * maple.inflation - speed * gap
        assert e.mean() == pytest.approx(0, abs=1e-12)
