"""Which standard errors an equation gets, and that all its tables and its report agree on them."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special

from seawall_jobs.summary import matching
from simcore.satellites.regression import least_squares
from simcore.satellites.sample import Sample
from tests.jobs.satellites.support import ECONOMY, credit, equation
from tests.support.checks import assert_charts_draw

Z, X = special.logit(ECONOMY.firms).to_numpy(), ECONOMY[["unemployment"]].to_numpy()


def assumptions(result):
    return " ".join(result.report_text.assumptions)


def test_by_default_they_are_autoregressive_in_the_equation_and_in_the_stability_band(run):
    result = run(credit(ECONOMY), backtest={"origins": 2})
    expected = least_squares(Sample(Z[None], X[None], np.isfinite(Z)[None]), "autoregressive")
    np.testing.assert_allclose(equation(result, "firms").fit.covariance, expected.covariance)
    # The last origin is one period short of the whole sample.
    band = matching(result.tables["stability"], term="unemployment").std_error.iloc[-1]
    assert band == pytest.approx(expected.bank_errors[0, 1], rel=0.05)
    assert "Newey-West" not in assumptions(result)
    assert_charts_draw(result)


def test_naming_the_lags_gives_newey_and_wests_as_in_statsmodels(run):
    result = run(credit(ECONOMY), **{"credit.firms.newey_west_lags": 3})
    options = {"maxlags": 3, "use_correction": True}
    expected = sm.OLS(Z, sm.add_constant(X)).fit(cov_type="HAC", cov_kwds=options)
    np.testing.assert_allclose(equation(result, "firms").fit.covariance, expected.cov_params())
    assert "Newey-West errors are used for firms." in assumptions(result)
    assert_charts_draw(result)
