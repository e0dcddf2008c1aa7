import numpy as np
import pytest
from scipy import optimize

from simcore import contagion
from simcore.contagion import Network, maximum_entropy


def spread(network, capital):
    """`capital` is by bank, and optionally by period and by 32 paths."""
    capital = np.array(capital, float)
    capital = capital[(..., *[None] * (3 - capital.ndim))] + np.zeros(32)
    out = np.zeros((contagion.RESULTS, len(capital), 32))
    contagion.spread(network, capital, np.full_like(capital, 100.0), 32, out)
    return capital, out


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


CHAIN = np.array([[0, 20, 0], [0, 0, 30], [0, 0, 0]], float)


def test_a_cascade_by_hand():
    """A owes B 20, and B owes C 30. Half of 20 ruins B, so C loses half of 30."""
    capital, out = spread(Network(CHAIN, np.full(3, np.inf), 0.5), [-1, 8, 40])
    assert capital[:, 0, 0].tolist() == [-1, -2, 25]
    assert out[..., 0].tolist() == [[0, 10, 0], [0, 0, 15], [1, 1, 0], [0, 1, 0]]
    assert spread(Network(CHAIN, np.full(3, np.inf), 0.5), [0, 8, 40])[1].sum() == 0
    assert spread(Network(CHAIN, np.full(3, np.inf), 0.5, 0.03), [2, 20, 40])[1][0, 1, 0] == 10


def test_clearing_by_hand_and_no_recovery_in_later_periods():
    """A's capital is -12 and then -14, and B passes on what its 8 do not cover."""
    capital, out = spread(Network(CHAIN, CHAIN.sum(axis=1)), [[-12, -14, 5], [8] * 3, [40] * 3])
    np.testing.assert_allclose(capital[1:, :, 0], [[-4, -6, -6], [36, 34, 34]])
    np.testing.assert_allclose(out[:2, :, 0], [[0, 14, 0], [0, 0, 6]])


def test_clearing_solves_the_linear_programme_of_eisenberg_and_noe():
    """The clearing vector maximises total payments. Other debts rank equally."""
    random = np.random.default_rng(1)
    owed = random.uniform(0, 10, (6, 6)) * (1 - np.eye(6))
    debts, cash = owed.sum(axis=1) + 5, random.uniform(0, 14, (6, 1, 32))
    opening = cash + (owed.sum(axis=0) - debts)[:, None, None]
    capital, out = spread(Network(owed, debts), opening)
    shares = owed / debts[:, None]
    for path in range(32):
        bounds = [(0, debt) for debt in debts]
        paid = optimize.linprog(
            -np.ones(6), np.eye(6) - shares.T, cash[:, 0, path], bounds=bounds
        ).x
        expected = cash[:, 0, path] + shares.T @ paid - debts
        np.testing.assert_allclose(capital[:, 0, path], expected, atol=1e-8)
        alone = spread(Network(owed, debts), opening[:, 0, path])[0]
        assert np.array_equal(alone[..., 0], capital[..., path])
    assert out[contagion.LATER_ROUNDS].any()
