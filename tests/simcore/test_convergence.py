import numpy as np
import pytest
from scipy.signal import lfilter

from simcore.convergence import convergence


def test_an_autoregression_has_its_closed_form_effective_size():
    """N (1 - phi) / (1 + phi), to four standard errors of the mean over 40 quantities."""
    draws = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(4, 3000, 40)), axis=1)
    diagnostics = convergence(draws)
    assert (
        abs(diagnostics.ess_bulk.mean() - 4000) < 4 * diagnostics.ess_bulk.std() / np.sqrt(40) < 200
    )
    assert diagnostics.r_hat.max() < 1.01


@pytest.mark.parametrize("chains", [1, 2])
def test_drift_is_seen_and_a_constant_is_blank(chains):
    noise = np.random.default_rng(1).normal(size=(chains, 501))
    diagnostics = convergence(
        np.stack([noise + np.linspace(0, 4, 501), np.ones_like(noise)], axis=-1)
    )
    assert diagnostics.r_hat[0] > 1.2
    assert np.isnan(np.array(diagnostics)[:, 1]).all()
    assert convergence(noise).r_hat < 1.05
