import numpy as np
import pytest

from simcore.contagion import maximum_entropy


def test_the_published_maximum_entropy_row():
    """The example of Anand, Craig and von Peter (2015)."""
    assets, liabilities = [7, 5, 3, 1, 3, 0, 1], [4, 5, 5, 0, 0, 2, 4]
    claims = maximum_entropy(assets, liabilities)
    np.testing.assert_allclose(claims[0], [0, 2.53, 2.18, 0, 0, 0.74, 1.55], atol=0.005)
    np.testing.assert_allclose([claims.sum(1), claims.sum(0)], [assets, liabilities], atol=1e-9)


def test_totals_that_do_not_balance_and_totals_that_leave_no_choice():
    """By hand. In the first, half of all lending goes to banks outside."""
    np.testing.assert_allclose(maximum_entropy([6, 2, 0], [0, 0, 4])[:, 2], [3, 1, 0])
    np.testing.assert_allclose(
        maximum_entropy([5, 1, 2], [3, 4, 1]), [[0, 4, 1], [1, 0, 0], [2, 0, 0]]
    )
    assert not maximum_entropy([0, 0], [0, 0]).any()
    with pytest.raises(ValueError, match="lends more"):
        maximum_entropy([9, 1], [9, 1])
