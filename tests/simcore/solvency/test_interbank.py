"""Losses between banks, against hand calculations and a linear programme."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from simcore.solvency.interbank import Network
from tests.simcore.solvency.support import PATHS, bare_banks, earning

# A owes B 20, and B owes C 30.
CHAIN = np.array([[0, 20, 0], [0, 0, 30], [0, 0, 0]], float)
OUTCOMES = "first_round_loss", "later_round_loss", "failure", "failure_by_contagion"


def spread(network, capital):
    """The capital after contagion, and the `OUTCOMES`, from (banks, periods, paths) before it."""
    capital = np.array(capital, float)
    capital = capital[(..., *[None] * (3 - capital.ndim))]
    model = bare_banks(np.zeros(len(capital)), capital.shape[1], network=network)
    block = earning(model, np.diff(capital, axis=1, prepend=0))
    return block.position.capital[:-1], np.array([block.series[x][:-1] for x in OUTCOMES])


def test_a_cascade_by_hand():
    """Half of 20 ruins B, so C loses half of 30."""
    cascade = Network(CHAIN, np.full(3, np.inf), 0.5)
    capital, outcomes = spread(cascade, [-1, 8, 40])
    assert capital[:, 0, 0].tolist() == [-1, -2, 25]
    assert outcomes[..., 0].tolist() == [[0, 10, 0], [0, 0, 15], [1, 1, 0], [0, 1, 0]]
    assert not spread(cascade, [0, 8, 40])[1].any()
    assert spread(cascade._replace(failure_ratio=0.03), [2, 20, 40])[1][0, 1, 0] == 10


def test_clearing_by_hand_and_no_recovery_in_later_periods():
    """A's capital is -12 and then -14, and B passes on what its 8 do not cover."""
    network = Network(CHAIN, CHAIN.sum(axis=1))
    capital, outcomes = spread(network, [[-12, -14, 5], [8] * 3, [40] * 3])
    assert_allclose(capital[1:, :, 0], [[-4, -6, -6], [36, 34, 34]])
    assert_allclose(outcomes[:2, :, 0], [[0, 14, 0], [0, 0, 6]])


def test_clearing_solves_the_linear_programme_of_eisenberg_and_noe():
    """The clearing vector maximises total payments. Other debts rank equally."""
    random = np.random.default_rng(1)
    owed = random.uniform(0, 10, (6, 6)) * (1 - np.eye(6))
    debts, cash = owed.sum(axis=1) + 5, random.uniform(0, 14, (6, 1, PATHS))
    opening = cash + (owed.sum(axis=0) - debts)[:, None, None]
    capital, outcomes = spread(Network(owed, debts), opening)
    shares, bounds = owed / debts[:, None], [(0, debt) for debt in debts]
    for path in range(PATHS):
        paid = optimize.linprog(
            -np.ones(6), np.eye(6) - shares.T, cash[:, 0, path], bounds=bounds
        ).x
        assert_allclose(capital[:, 0, path], cash[:, 0, path] + shares.T @ paid - debts, atol=1e-8)
        alone = spread(Network(owed, debts), opening[:, 0, path])[0]
        assert_array_equal(alone[..., 0], capital[..., path])
    assert outcomes[OUTCOMES.index("later_round_loss")].any()
