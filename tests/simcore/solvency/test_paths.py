import numpy as np
import pytest
from scipy import special, stats

from simcore import solvency, summaries
from simcore.random import normals
from simcore.solvency import Banks, Economy, Rate, Sectors, account, sector_shocks
from simcore.solvency import paths as outcome
from tests.support.checks import assert_within_errors


def mixed_economy(**changes):
    """Simulated: every kind of sector, and some of every given amount."""
    random, size, periods = np.random.default_rng(0), 4, 5
    loans = random.uniform(50, 150, (size, 4))

    def given(low, high):
        return np.where(
            random.random((size, periods)) < 0.2, random.uniform(low, high, (size, periods)), np.nan
        )

    banks = Banks(
        random.uniform(25, 40, size),
        random.uniform(300, 400, size),
        random.uniform(0.07, 0.1, size),
        random.uniform(0.1, 0.3, size),
        loans,
        loans * random.uniform(0, 0.1, loans.shape),
        random.uniform(0.3, 0.6, loans.shape),
        random.uniform(5, 15, (size, periods)),
        random.normal(0, 2, (size, periods)),
        *(given(0, 9), given(0, 9), given(0, 1), given(300, 400)),
        npl_weight=0.8,
        loss_weight=0.3,
    )
    sectors = Sectors(
        predictor=random.normal([-2.5, 0.02, 0.02, -2.5], [0.3, 0.01, 0.01, 0.3], (periods, 4)),
        logistic=np.array([True, False, False, True]),
        rate=np.array([Rate.DEFAULT_RATE, Rate.DEFAULT_RATE, Rate.LOSS_RATE, Rate.NPL_RATIO]),
        span=np.array([0.25, 4, 0.25, 1]),
        write_off=np.array([0.1, 0.2, 0, 0.15]),
        opening_ratio=np.array([0, 0, 0, 0.06]),
    )
    shocks = sector_shocks(list("abcd"), [0.5, 0.02, 0.03, 0.4], 0.3, [0.6, 0.5, 0.2, 0.7])
    return Economy(banks._replace(**changes), sectors, shocks)


def plain_flows(sectors, shocks, path):
    periods = len(sectors.predictor)
    draws = np.array([normals(key, path, 1, periods)[:, 0] for key in shocks.keys]).T
    shock, stock, flows = np.zeros(4), sectors.opening_ratio[3], []
    for t in range(periods):
        shock = shocks.persistence * shock + shocks.factors[min(t, 1)] @ draws[t]
        a, b, c, d = sectors.predictor[t] + shock
        defaults = max(special.expit(d) - stock * 0.85, 0)
        flows.append(
            [1 - special.expit(-a) ** 0.25, 1 - (1 - max(b, 0)) ** 4, c / 4, defaults / (1 - stock)]
        )
        stock = stock * 0.85 + defaults
    return np.array(flows)


def plain_account(banks, sectors, flows, bank):
    """Equations 5.1 and 6.1 to 6.3 of Vukelić, a period at a time."""

    def either(given, modelled):
        return modelled if np.isnan(given[bank, t]) else given[bank, t]

    capital, rwa, npl, rows = banks.capital[bank], banks.rwa[bank], banks.npl[bank].copy(), []
    for t, flow in enumerate(flows):
        defaults = flow * (banks.loans[bank] - npl) * (sectors.rate != Rate.LOSS_RATE)
        loss = either(
            banks.given_credit_loss, defaults @ banks.lgd[bank] + flow[2] * banks.loans[bank, 2]
        )
        inflow = either(banks.given_npl_inflow, np.sum(defaults - sectors.write_off * npl))
        npl += defaults - sectors.write_off * npl
        profit = banks.income[bank, t] - banks.market_loss[bank, t] - loss
        tax = either(banks.given_tax, banks.tax_rate[bank] * max(profit, 0))
        capital += profit - tax
        rwa = either(banks.given_rwa, rwa - 0.8 * inflow - 0.3 * loss)
        rows.append([loss, inflow, tax, capital, rwa])
    return np.array(rows)


def test_the_kernel_agrees_with_a_plain_version():
    banks, sectors, shocks = economy = mixed_economy()
    actual = solvency.simulate(economy, 1000, 40, trace=range(4))
    assert 0.1 < np.mean(actual.entities[:-1, outcome.SHORTFALL] > 0) < 0.9
    for path in range(40):
        flows = plain_flows(sectors, shocks, 1000 + path)
        accounts = np.array([plain_account(banks, sectors, flows, bank) for bank in range(4)])
        accounts = np.concatenate((accounts, [accounts.sum(axis=0)]))
        np.testing.assert_allclose(actual.rates[1, ..., path], flows, atol=1e-14)
        np.testing.assert_allclose(actual.accounts[..., path], accounts, atol=1e-10)

        loss, _, tax, capital, rwa = accounts.transpose(2, 0, 1)
        market, opening = (np.append(x, x.sum()) for x in (banks.market_loss.sum(1), banks.rwa))
        shortfall = np.maximum(banks.hurdle[:, None] * rwa[:-1] - capital[:-1], 0).max(axis=1)
        ratio = capital / rwa
        expected = [
            loss.sum(1) + market,
            ratio[:, -1],
            ratio.min(1),
            np.append(shortfall, shortfall.sum()),
        ]
        expected += [tax.sum(1), ratio[:, -1] - capital[:, -1] / opening]
        np.testing.assert_allclose(actual.entities[..., path].T, expected, atol=1e-10)
        np.testing.assert_allclose(
            actual.system[:, path], [loss[-1].sum(), np.sum(shortfall > 0), 0]
        )


def test_a_path_depends_on_its_number_alone():
    whole = solvency.simulate(mixed_economy(), 0, 100).entities
    assert np.array_equal(
        solvency.simulate(mixed_economy(), 61, 2, trace=[1]).entities, whole[..., 61:63]
    )


def test_defaults_are_the_net_inflow_plus_write_offs():
    nothing = np.full((4, 5), np.nan)
    economy = mixed_economy(
        given_npl_inflow=nothing, given_credit_loss=nothing, lgd=np.ones((4, 4))
    )
    actual = solvency.simulate(economy, 3, 1, trace=range(4))
    flows, line_items = actual.rates[1, ..., 0], actual.accounts[:-1, ..., 0]
    defaults = line_items[..., account.CREDIT_LOSS] - np.outer(
        economy.banks.loans[:, 2], flows[:, 2]
    )
    written = account.write_offs(economy.banks, economy.sectors, flows)
    np.testing.assert_allclose(line_items[..., account.NPL_INFLOW] + written, defaults)


def test_shocks_have_their_variances_correlations_and_persistence_in_every_period():
    economy, count = mixed_economy(), 200_000
    sectors = economy.sectors._replace(predictor=np.zeros((5, 4)), logistic=np.ones(4, bool))
    shocks = special.logit(
        solvency.simulate(economy._replace(sectors=sectors), 0, count, []).rates[0]
    )
    standard = shocks / np.array([0.5, 0.02, 0.03, 0.4])[:, None]
    error = np.sqrt(2 / count)
    for t in (0, 1, 4):
        assert_within_errors(
            standard[t] @ standard[t].T / count, 0.3 + 0.7 * np.eye(4), error, cap=0.004
        )
    assert_within_errors(
        np.mean(standard[4] * standard[2], axis=1),
        np.array([0.6, 0.5, 0.2, 0.7]) ** 2,
        error,
        cap=0.004,
    )


def one_bank(capital=10.0, rwa=100.0, hurdle=0.07, loans=100.0, npl_weight=0.0):
    one, blank = np.ones(1), np.full((1, 1), np.nan)
    amounts = [[loans]], [[0.0]], [[0.45]], [[0.0]], [[0.0]]
    banks = Banks(
        capital * one, rwa * one, hurdle * one, 0 * one, *amounts, *[blank] * 4, npl_weight
    )
    return Economy(banks, Sectors([[-3.0]], [True], [Rate.DEFAULT_RATE], one, 0 * one, 0 * one))


def test_a_one_sector_logistic_loss_has_its_closed_form():
    economy = one_bank()._replace(shocks=sector_shocks(["loans"], 0.5))
    summary, levels = (
        solvency.summarise(economy, 0, 1_000_000)[0],
        np.array([0.05, 0.5, 0.99, 0.999]),
    )

    def loss(z):
        return 45 * special.expit(-3 + 0.5 * z)

    actual = summaries.quantiles(summary, levels)
    assert_within_errors(
        actual.value[outcome.LOSS],
        loss(stats.norm.ppf(levels)),
        actual.std_error[outcome.LOSS],
        cap=0.05,
    )
    actual = summaries.expected_shortfalls(summary, [0.99])
    expected = stats.norm.expect(loss, lb=stats.norm.ppf(0.99), conditional=True)
    assert_within_errors(
        actual.value[outcome.LOSS], expected, actual.std_error[outcome.LOSS], cap=0.02
    )
    actual = summaries.probabilities(summary)
    expected = stats.norm.sf((special.logit(3 / 45) + 3) / 0.5)
    assert_within_errors(
        actual.value[outcome.SHORTFALL], expected, actual.std_error[outcome.SHORTFALL], cap=5e-4
    )


def test_a_bank_exactly_at_its_hurdle_does_not_breach():
    assert 0.07 * 100 > 7
    assert (
        solvency.simulate(one_bank(capital=7.0, loans=0.0), 0, 1).entities[0, outcome.SHORTFALL]
        == 0
    )


def test_a_ruined_bank_never_looks_sound():
    actual = solvency.simulate(one_bank(loans=10_000.0, npl_weight=1.0), 0, 1)
    assert actual.entities[0, outcome.CAPITAL_RATIO] < 0
    assert actual.system[outcome.BANKS_AT_RWA_FLOOR] == 1


def test_arrays_of_the_wrong_shape_never_reach_the_kernel():
    with pytest.raises(ValueError, match="lgd must have the shape"):
        solvency.simulate(mixed_economy(lgd=np.ones((4, 3))), 0, 1)


def test_impossible_shocks_say_why():
    with pytest.raises(ValueError, match="contradict"):
        sector_shocks(list("abc"), 1.0, -0.9)
    with pytest.raises(ValueError, match="persistence differs"):
        sector_shocks(list("ab"), 1.0, 0.9, [0.0, 0.9])
