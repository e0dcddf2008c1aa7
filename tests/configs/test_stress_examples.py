"""The examples of the full stress test, and the figures that the docs give for them."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

from scripts import lithuania_data
from seawall_jobs.config import load
from seawall_jobs.summary import figure, matching
from simcore.satellites.estimator import Estimator
from simcore.satellites.sample import Sample
from tests.support.checks import CONFIGS, assert_charts_draw, codes
from tests.support.in_memory import run_in_memory
from tests.support.stress import line_items, value

FED, CRISIS = CONFIGS / "public" / "us-fed-2026.yaml", CONFIGS / "public" / "us-2008.yaml"
ADVERSE = "Supervisory Severely Adverse"


def test_the_simulated_data_is_what_its_script_writes():
    for path, text in lithuania_data.files().items():
        assert path.read_text() == text, "run scripts/lithuania_data.py"


@pytest.fixture(scope="module")
def lithuania(run):
    return run(CONFIGS / "lithuania.yaml", paths=2000)


def test_lithuania_has_the_rates_of_table_a1(lithuania):
    """Worked again in the table's own units, which are percent."""
    history = pd.read_csv(CONFIGS / "data" / "lithuania-simulated-history.csv", index_col=0)
    rows = matching(lithuania.tables["variables"], scenario="4 sigma")
    ahead = rows[rows.horizon > 0].pivot(index="time", columns="variable", values="value")
    x = pd.concat((history, ahead))
    q, y, jobless = 100 * np.log(x).diff(), 100 * x.pct_change(4), x.unemployment.diff()
    rate = x.short_rate.shift(2)
    table = {
        "industry": 0.56
        - 0.098 * q.real_gdp.shift()
        + 0.3 * jobless.shift(2)
        - 0.238 * q.prices.shift(),
        "trade": 0.315 - 0.071 * q.nominal_gdp.shift() + 0.201 * jobless.shift(),
        "other_firms": 0.77 - 0.079 * y.nominal_gdp + 0.059 * y.prices.shift(2),
        "housing": -0.141 + 0.016 * x.unemployment + 0.021 * rate,
        "consumer": 0.422 - 0.019 * y.consumption - 0.016 * y.wages.shift(2) + 0.056 * rate,
    }
    for sector, expected in table.items():
        rates = matching(lithuania.tables["rates"], scenario="4 sigma", sector=sector).rate
        assert_allclose(100 * rates, expected[-8:])
    growth = np.log(x.exports).diff(4)
    past = growth[: len(history)]
    assert growth["2014Q4"] == pytest.approx(past.mean() - 4 * past.std())
    assert_charts_draw(lithuania)


def test_lithuania_is_worse_under_the_larger_shock_and_its_reverse_scenario_hits_the_hurdle(
    lithuania,
):
    names = "baseline", "3 sigma", "4 sigma", "system at its hurdle"
    ratios = [value(lithuania, "min_capital_ratio", scenario=name) for name in names]
    assert ratios == sorted(ratios, reverse=True)
    # The ratio meets the hurdle, or jumps past it just as a bank reaches the failure ratio.
    reached = matching(lithuania.tables["accounts"], scenario=names[-1]).capital_ratio
    has_jumped = np.isclose(reached, 0.045, rtol=0, atol=1e-8).any() and 0.079 < ratios[-1] < 0.08
    assert has_jumped or ratios[-1] == pytest.approx(0.08, abs=1e-9)
    assert lithuania.tables["reverse"].margin[0] == pytest.approx(ratios[-1] - 0.08, abs=1e-9)
    assert not lithuania.warnings
    scenario, buffers, *others = lithuania.findings
    assert "buffer" in buffers and len(buffers) < 250
    assert len(" ".join([scenario, *others])) < 1150


def fed_table(folder, name):
    table = pd.read_csv(folder / "fed" / f"fed_2026_Final_{name}_Domestic.csv")
    return table.set_axis(pd.PeriodIndex(table.Date.str.replace(" ", ""), freq="Q"))


def us_series(folder):
    """The Federal Reserve's history, with the industry's quarterly flows and its stocks."""
    history = fed_table(folder, "Historic")
    stocks = pd.read_csv(folder / "us-banks" / "y9c-industry-ytd.csv", index_col=0)
    stocks.index = pd.PeriodIndex(stocks.index, freq="Q")
    flows = stocks.groupby(stocks.index.year).diff().fillna(stocks)
    flows["losses"] = flows.charge_offs - flows.recoveries
    flows["revenue"] = (
        flows.net_interest_income + flows.noninterest_income - flows.noninterest_expense
    )
    return history, flows, stocks


def least_squares(table, left_out):
    """A period that is left out is a row of zeros, so that no lag of the errors spans the gap."""
    is_kept = ~table.index.isin(table[left_out].index)
    x = sm.add_constant(table.to_numpy()[:, 1:]) * is_kept[:, None]
    fit = sm.OLS(table.to_numpy()[:, 0] * is_kept, x).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    return fit, is_kept


def us_regressors(economy):
    """The terms of the equations of the loss rate and of revenue, without revenue's own lag."""
    jobless, short = economy["Unemployment rate"], economy["3-month Treasury rate"]
    long, houses = economy["10-year Treasury yield"], economy["House Price Index (Level)"]
    spread = economy["BBB corporate yield"] - long
    return [jobless, jobless.diff(4), np.log(houses).diff(4), spread], [short, long - short, spread]


def us_fits(folder, until, has_pandemic=False):
    """By least squares from 1991 on, with Newey and West's covariance over four lags."""
    history, flows, stocks = us_series(folder)
    loss_terms, revenue_terms = us_regressors(history)
    revenue = flows.revenue / stocks.average_assets
    equations = (
        [special.logit(flows.losses / stocks.loans), *loss_terms],
        [revenue, revenue.shift(), *revenue_terms],
    )
    tables = (pd.concat(columns, axis=1).sort_index()["1991":until] for columns in equations)
    gaps = [slice(0)] * 2 if has_pandemic else [slice("2020", "2021"), slice("2020Q2", "2020Q3")]
    return [least_squares(*pair) for pair in zip(tables, gaps, strict=True)]


@pytest.mark.parametrize(("config", "until"), [(FED, "2025"), (CRISIS, "2007")])
def test_the_typed_us_equations_are_what_the_public_data_gives(public_data, config, until):
    equations = load(config)[0].all_equations
    fits, whole = us_fits(public_data, until), us_fits(public_data, until, has_pandemic=True)
    for equation, (fit, is_kept), (other, _) in zip(equations.values(), fits, whole, strict=True):
        assert_allclose(equation.coefficients, fit.params, rtol=1e-5)
        # Statsmodels has no autoregressive errors, so those are only checked to be up to date.
        sample = Sample(fit.model.endog[None], fit.model.exog[None, :, 1:], np.array([is_kept]))
        static = Estimator("least_squares").fit(sample).covariance
        covariance = fit.cov_params() if equation.lags else static
        assert_allclose(equation.fit.covariance, covariance, rtol=1e-4)
        assert equation.fit.observations == is_kept.sum()
        variance = fit.ssr / (is_kept.sum() - len(fit.params))
        assert equation.fit.sd == pytest.approx(variance**0.5, rel=1e-3)
        assert equation.fit.persistence == pytest.approx(sm.tsa.acf(fit.resid)[1], abs=1e-3)
        x = fit.model.exog[is_kept]
        typed = [term.fitted_range for term in equation.terms]
        assert_allclose(typed, np.c_[x.min(axis=0), x.max(axis=0)][-len(typed) :], atol=0.005)
        if not is_kept.all():
            assert_allclose(equation.fit.pandemic.other_coefficients, other.params, rtol=1e-5)
    _, flows, stocks = us_series(public_data)
    revenue = (flows.revenue / stocks.average_assets)[until].iloc[-1]
    assert equations["revenue"].start == pytest.approx([revenue], rel=1e-3)
    steps = (step.scale for step in load(config)[0].data.prepare if step.scale)
    share = next(step.by for step in steps if step.into == "allowance")
    assert share == pytest.approx((flows.losses / stocks.loans)[until].sum(), abs=5e-5)


def us_account_by_hand(folder, until, economy, horizon, opening, tax_rate):
    """The system's account by quarter, from statsmodels' fits and the rules of docs/account.md.

    `opening` has a row for each bank. The allowance covers the losses of the next four quarters.
    """
    (loss_fit, _), (revenue_fit, _) = us_fits(folder, until)
    loss_terms, revenue_terms = (
        pd.concat(terms, axis=1)[str(int(until) + 1) :].to_numpy()[: horizon + 4]
        for terms in us_regressors(economy)
    )
    rates = special.expit(loss_fit.params[0] + loss_terms @ loss_fit.params[1:])
    _, flows, stocks = us_series(folder)
    share = (flows.revenue / stocks.average_assets)[until].iloc[-1]
    allowance, capital, quarters = opening.allowance, opening.capital, []
    carried = 0
    for t in range(horizon):
        share = revenue_fit.params @ [1, share, *revenue_terms[t]]
        revenue, loss = share * opening.assets, rates[t] * opening.loans
        required = rates[t + 1 : t + 5].sum() * opening.loans
        provisions, allowance = loss + required - allowance, required
        profit = revenue - provisions
        taxable = profit - carried
        carried = (-taxable).clip(lower=0)
        capital = capital + profit - tax_rate * taxable.clip(lower=0)
        ratio = capital.sum() / opening.rwa.sum()
        quarters.append((rates[t], revenue.sum(), loss.sum(), provisions.sum(), ratio))
    columns = ["rate", "revenue", "credit_loss", "provisions", "capital_ratio"]
    return pd.DataFrame(quarters, columns=columns)


def assert_account(result, expected, **labels):
    """The configs' coefficients have six digits, and revenue's starting value has four."""
    rates = matching(result.tables["rates"], **labels).rate
    assert_allclose(rates, expected.rate, rtol=1e-4)
    columns = expected.columns[1:]
    assert_allclose(
        line_items(result, *columns, entity="system", **labels), expected[columns].T, rtol=5e-4
    )


def fed_positions(folder):
    """The firms' opening positions, as the notes of the config derive them, and the total's row."""
    results = pd.read_csv(folder / "fed" / "fed_public_results_DFAST_2026.csv")
    results = results[results.exercise_name == "2026 Stress Test"]
    firms = results.dropna(subset="id_rssd")
    rwa = firms.rwa_standardized_appr_actual_amt
    loans = 100 * firms.loss_total_loan_amt / firms.loss_total_loan_rate
    positions = {
        "rwa": rwa,
        "capital": rwa * firms.common_equity_tier1_actual_rat / 100,
        "assets": rwa * firms.tier1_capital_actual_rat / firms.tier1_leverage_actual_rat,
        "loans": loans,
        "allowance": 0.0065 * loans,
    }
    return pd.DataFrame(positions), results[results.id_rssd.isna()].squeeze()


def test_the_federal_reserves_files_run_as_published(public_data):
    """The opening ratio is the Federal Reserve's total. The account is worked again by hand."""
    result = run_in_memory(FED, {"paths": 2000}, public_data)
    positions, total = fed_positions(public_data)
    assert result.tables["banks"].bank.nunique() == 32
    opening = figure(
        result.summary, scenario=ADVERSE, entity="system", measure="capital_ratio", horizon=0
    )
    assert 100 * opening.value == pytest.approx(total.common_equity_tier1_actual_rat, abs=0.05)
    tables = (fed_table(public_data, x) for x in ("Historic", "Supervisory_Severely_Adverse"))
    expected = us_account_by_hand(public_data, "2025", pd.concat(tables), 9, positions, 0.21)
    assert_account(result, expected, scenario=ADVERSE)
    loss_rate, lowest = (
        value(result, measure, scenario=ADVERSE) for measure in ("loss_rate", "min_capital_ratio")
    )
    assert loss_rate == pytest.approx(expected.rate.sum(), rel=1e-4)
    assert lowest == pytest.approx(expected.capital_ratio.min(), rel=1e-4)
    assert codes(result) == {"unstable_coefficients"}
    # These regression pins keep the figures in the docs up to date.
    assert (round(opening.value, 3), round(loss_rate, 4), round(lowest, 3)) == (
        0.128,
        0.0776,
        0.105,
    )
    system = {"entity": "system", "scenario": ADVERSE}
    totals = line_items(result, "revenue", "credit_loss", "provisions", **system).sum(axis=1)
    assert_allclose(totals, [711, 702, 745], atol=0.5)
    assert_charts_draw(result)


def test_the_crisis_of_2008_from_earlier_data(public_data):
    """The account is worked again by hand."""
    result = run_in_memory(CRISIS, {"paths": 2000}, public_data)
    history, flows, stocks = us_series(public_data)
    industry = stocks["2007Q4":"2007Q4"][["equity", "average_assets", "loans"]] / 1e6
    positions = industry.set_axis(["capital", "assets", "loans"], axis=1)
    positions = positions.assign(rwa=positions.assets, allowance=0.0073 * positions.loans)
    assert_account(result, us_account_by_hand(public_data, "2007", history, 12, positions, 0.35))
    assert "outside_sample" in codes(result)
    # These regression pins keep the docs up to date: the run's figures, and the industry's.
    assert result.tables["rates"].rate[3:].sum() == pytest.approx(0.0859, abs=5e-5)
    totals = line_items(result, "revenue", "credit_loss", "provisions", entity="system").sum(axis=1)
    assert_allclose(totals, [393, 628, 657], atol=0.5)
    assert (flows.losses / stocks.loans)["2008Q4":"2010Q4"].sum() == pytest.approx(0.0626, abs=5e-5)
    actual = flows["2008":"2010"][["revenue", "losses", "provisions"]].sum() / 1e6
    assert_allclose(actual, [660, 494, 579], atol=0.5)
