"""Peers jobs, as a user gives them: the groups."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from sklearn import metrics

import seawall
from scripts import simulate_peers
from seawall_jobs.errors import InputError
from seawall_jobs.peers.stages import groups as stages
from seawall_jobs.summary import figure, matching
from simcore.peers.distances import DISTANCES
from tests.support.checks import CONFIGS, codes

BANKS = pd.read_csv(CONFIGS / "data" / "simulated-peers-ratios.csv")
RATIOS = list(BANKS.columns[2:])
CLEAN = BANKS[~BANKS.bank.str.contains("Savings 07|Consumer 12|Universal 03")]
QUICK = {"kind": "peers", "data": CLEAN, "compare": [], "horizon": 0}
QUICK |= {"resamples": 0, "components": 1}
EVERY_STAGE = {"kind": "peers", "data": BANKS, "distance": "best", "resamples": 25}
EVERY_STAGE |= {
    "permutations": 99,
    "forecast": ["capital_ratio", "cost_to_income"],
    "test_origins": 2,
}
# scripts/simulate_peers.py gives this bank a capital ratio of 15.62 in 2014.
MISTYPED = "Simulated Savings 07"
PLANTED = {
    "Savings": "Group 1",
    "Universal": "Group 2",
    "Consumer": "Group 3",
    "Private": "Group 4",
}


def has_planted_groups(result):
    groups = result.tables["groups"]
    planted = groups.bank.str.split().str[1].map(PLANTED).where(groups.bank != MISTYPED)
    return groups.group.equals(planted.fillna("Outliers"))


def panel(values):
    """A table of one ratio, from an array of banks by periods."""
    rows = [(f"B{b:03}", 2000 + t, x) for (b, t), x in np.ndenumerate(values)]
    return pd.DataFrame(rows, columns=["bank", "year", "x"])


@pytest.fixture(scope="module")
def clean(run):
    """A run on the banks that have no gap and no extreme value."""
    return run(QUICK)


@pytest.fixture(scope="module")
def every_stage(run):
    return run(EVERY_STAGE).tables


def test_the_simulated_files_are_the_generator_s():
    for name, text in simulate_peers.files().items():
        assert (CONFIGS / "data" / name).read_text() == text, "run scripts/simulate_peers.py"


def test_kind_and_data_alone_find_the_planted_groups_and_outliers(run):
    result = run({"kind": "peers", "data": BANKS})
    assert has_planted_groups(result)
    assert list(result.tables["groups"].columns) == ["bank", "group"]
    assert result.tables["dropped"][["bank", "reason"]].to_numpy().tolist() == [
        ["Simulated Consumer 12", "missing"],
    ]
    assert {"bank_left_out", "extreme_value", "gap"} <= codes(result)
    assert not {"weak_groups", "unstable_groups"} & codes(result)
    assert "permutation_tests" not in result.tables
    assert tuple(result.tables["validity"].distance.unique()) == DISTANCES
    assert figure(result.summary, measure="stability", entity="system").value > 0.95
    assert not result.summary.duplicated(list(result.summary.columns[:8])).any()


def test_the_example_draws_its_report_and_verifies(example):
    result = example("peers")
    assert has_planted_groups(result)
    page = Path(result.url, "report.html").read_text("utf-8")
    for words in ("Dendrogram", "curves of", "Validity", "Principal components", "Forecasts of"):
        assert words in page
    assert "Backtest by horizon" in page
    assert result.verify(100).ok
    with pytest.raises(InputError, match="simulates no paths"):
        result.replay()


def test_the_permutation_test_runs_when_asked_for_and_carries_its_caveat(run_stored):
    result = run_stored(QUICK, permutations=999)
    tests = result.tables["permutation_tests"]
    assert (len(tests), tests.p_value.max()) == (6, 0.001)
    assert "nearly always rejects" in Path(result.url, "report.html").read_text("utf-8")
    assert tests.caveat.str.contains("nearly always rejects").all()


def test_a_run_exports_to_a_workbook(run_stored, tmp_path):
    data = panel(np.random.default_rng(3).normal(np.repeat([[0], [9]], 4, 0), 1, (8, 9)))
    result = run_stored(QUICK | {"data": data}, horizon=1, permutations=9)
    sheets = pd.read_excel(result.export(tmp_path / "peers.xlsx"), None, engine="calamine")
    assert sheets["groups"].equals(result.tables["groups"])
    assert "nearly always rejects" in sheets["permutation_tests"].caveat[0]


@pytest.mark.parametrize("linkage", ["complete", "average", "ward", "centroid"])
def test_the_tree_and_the_silhouettes_are_those_of_scipy_and_scikit_learn(run, linkage):
    result = run(QUICK, linkage=linkage)
    scaled = CLEAN.assign(**{x: CLEAN[x] / CLEAN[x].std(ddof=0) for x in RATIOS})
    points, members = scaled.pivot(index="bank", columns="year"), result.tables["members"]
    # Distances are stored in single precision.
    np.testing.assert_allclose(result.tables["tree"], hierarchy.linkage(points, linkage), rtol=1e-6)
    has_group = (members.group != "Outliers").to_numpy()
    expected = metrics.silhouette_samples(points[has_group], members.group[has_group])
    np.testing.assert_allclose(members.silhouette[has_group], expected, atol=1e-6)


def test_means_variances_and_covariances_are_those_of_the_curves(example):
    tables, labels = example("peers").tables, {"ratio": "cost_to_income", "group": "Group 2"}
    curves = matching(tables["curves"].merge(tables["groups"]), **labels)
    curves = curves.pivot(index="bank", columns="time", values="value")
    moments = matching(tables["mean_curves"], **labels)
    expected = np.c_[curves.mean(), curves.sem(), curves.var()]
    np.testing.assert_allclose(moments[["value", "std_error", "variance"]], expected)
    np.testing.assert_allclose(
        matching(tables["covariances"], **labels).value, curves.cov().stack()
    )


def test_scores_and_components_rebuild_the_curves_in_their_own_units(run):
    tables = run(QUICK, smoothing={"size": 4}, components=4, ratios="capital_ratio").tables
    curves = tables["curves"].pivot(index="bank", columns="time", values="value")
    for rotation in ("none", "varimax"):
        scores = matching(tables["component_scores"], rotation=rotation).value.to_numpy()
        functions = matching(
            tables["components"], group="system", rotation=rotation
        ).value.to_numpy()
        rebuilt = scores.reshape(-1, 4) @ functions.reshape(4, -1)
        np.testing.assert_allclose(rebuilt, curves - curves.mean(), atol=1e-12)


def test_the_order_of_rows_and_the_split_into_shards_change_no_bit(run, every_stage):
    shuffled = BANKS.sample(frac=1, random_state=0)
    again = run(EVERY_STAGE | {"data": shuffled}, pairs_per_shard=400).tables
    for name, table in every_stage.items():
        pd.testing.assert_frame_equal(again[name], table, check_exact=True)


def test_the_units_of_a_ratio_change_nothing_but_its_own_figures(run, every_stage):
    other = BANKS.assign(
        capital_ratio=BANKS.capital_ratio * 100, cost_to_income=BANKS.cost_to_income * 1e-3 + 1
    )
    first, again = every_stage, run(EVERY_STAGE | {"data": other}).tables
    for name in ("groups", "members", "validity", "nearest", "tree", "permutation_tests"):
        pd.testing.assert_frame_equal(again[name], first[name], rtol=1e-6)
    # An instrument of almost no strength magnifies rounding in a few banks' earliest fits.
    pd.testing.assert_frame_equal(again["leading_models"], first["leading_models"], rtol=1e-3)
    for name in ("forecasts", "bank_forecasts"):
        rows = [matching(x[name], ratio="capital_ratio") for x in (first, again)]
        for column in ("value", "upper"):
            np.testing.assert_allclose(100 * rows[0][column], rows[1][column], rtol=1e-6)


def test_best_takes_the_distance_that_sees_the_groups(run):
    """The levels are noise, and the groups lie in the trends."""
    random = np.random.default_rng(0)
    values = random.normal(0, 3, (40, 1)) + np.repeat([[0.1], [-0.1]], 20, 0) * np.arange(12)
    data = panel(values + random.normal(0, 0.02, values.shape))
    result = run(QUICK | {"data": data}, distance="best", compare=["euclidean", "derivative"])
    assert figure(result.tables["validity"], chosen=True).distance == "derivative"
    assert list(result.tables["groups"].group) == ["Group 1"] * 20 + ["Group 2"] * 20


def test_the_typical_bank_is_the_central_one_and_a_spike_is_unusual(run):
    values = np.append(np.linspace(-1, 1, 21), np.linspace(19, 21, 21))[:, None] * np.ones(30)
    values[3, 10:13] += 7
    members = run(QUICK | {"data": panel(values)}, depth="integrated").tables["members"]
    assert list(members.bank[members.typical]) == ["B010", "B031"]
    assert members.dropna(subset="unusual_in").bank.tolist() == ["B003"]


def test_a_small_group_far_from_one_population_is_not_hidden_among_its_slices(run):
    values = np.random.default_rng(0).normal(size=(100, 12))
    values[92:] += 8
    groups = run(QUICK | {"data": panel(values)}).tables["groups"]
    assert list(groups.group) == ["Group 1"] * 92 + ["Group 2"] * 8


def test_groups_in_noise_are_warned_of(run):
    data = panel(np.random.default_rng(1).normal(size=(60, 12)))
    assert {"weak_groups", "unstable_groups"} <= codes(run(QUICK | {"data": data}, resamples=20))


def test_resamples_of_a_small_part_of_the_banks_still_find_firm_groups(run, monkeypatch):
    monkeypatch.setattr(stages, "MOST_RESAMPLED", 27)
    data = panel(np.random.default_rng(2).normal(np.repeat([[0], [9]], 30, 0), 1, (60, 6)))
    result = run(QUICK | {"data": data}, resamples=30)
    assert (result.tables["members"].stability == 1).all()


def test_extremes_can_be_capped_or_kept(run):
    """The cap is the upper fence, by hand from the file.

    Of the 1,200 capital ratios of the banks that are not dropped, the 121st smallest is 0.1190 and
    the 121st largest is 0.2221. So the fence is 0.2221 + 10 (0.2221 - 0.1190) = 1.2531.
    """
    config = QUICK | {"data": BANKS, "smoothing": {"size": 20, "penalty": 0}}
    capped, unchanged = run(config, extremes="clip"), run(config, extremes="keep")
    assert "extreme_value" in codes(capped) - codes(unchanged)
    peaks = [matching(x.tables["curves"], bank=MISTYPED).max() for x in (capped, unchanged)]
    assert peaks[0].observed == peaks[1].observed == 15.62
    # With no penalty and a basis function for each period, curves pass through every value.
    assert [x.value for x in peaks] == pytest.approx([1.2531, 15.62], abs=1e-9)
    assert any("to 1.253" in x.message for x in capped.warnings)


@pytest.mark.parametrize("in_percent", [CLEAN.bank.str.contains("Private"), CLEAN.year > 2019])
def test_percent_among_fractions_is_warned_of(run, clean, in_percent):
    data = CLEAN.assign(capital_ratio=CLEAN.capital_ratio * np.where(in_percent, 100, 1))
    assert codes(run(QUICK | {"data": data})) - codes(clean) >= {"mixed_units"}


def test_identifiers_amounts_common_series_and_thin_years_are_left_out(run):
    number = CLEAN.groupby("bank").ngroup()
    data = CLEAN.assign(
        bank_id=number, region=number % 3, assets=CLEAN.index * 99.0, gdp=CLEAN.year / 7
    )
    data = pd.concat([data, data.head(1).assign(year=2026)])
    result = run(QUICK | {"data": data})
    assert list(result.tables["smoothing"].ratio) == RATIOS
    assert codes(result) >= {"ignored_column", "periods_left_out"}
    assert has_planted_groups(result)


def test_every_layout_of_a_panel_gives_the_same_tree(run, clean):
    long = CLEAN.melt(["bank", "year"])
    across = long.pivot(index=["bank", "variable"], columns="year", values="value").reset_index()
    one = CLEAN.pivot(index="year", columns="bank", values="capital_ratio")
    one_ratio = run(QUICK, ratios="capital_ratio")
    for data, expected in (
        (long, clean),
        (across, clean),
        (one.reset_index(), one_ratio),
        (one.T.reset_index(), one_ratio),
    ):
        tree = run(QUICK | {"data": data}).tables["tree"]
        pd.testing.assert_frame_equal(tree, expected.tables["tree"])


@pytest.mark.parametrize(
    ("values", "groups", "code"),
    [
        (np.ones((6, 9)), 1, "few_groups"),
        (np.repeat([[0.0], [1.0]], 2, 0) * np.ones(4), 2, "few_observations"),
        (np.array([[0.0], [0.1], [0.3], [9.0]]) * np.arange(9), 1, "few_groups"),
    ],
)
def test_the_least_possible_data_gives_a_report_and_a_warning(run_drawn, values, groups, code):
    result = run_drawn({"kind": "peers", "data": panel(values), "extremes": "keep"})
    assert figure(result.summary, measure="groups").value == groups
    assert code in codes(result)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ratios": "capital_ration"}, "Did you mean 'capital_ratio'"),
        ({"ratios": "year"}, "holds the banks or the dates"),
        ({"ratios": ["capital_ratio"] * 2}, "twice"),
        ({"linkage": "ward", "distance": "dtw"}, "rules out dtw"),
        ({"distance": "best"}, "`compare` must name"),
        ({"group_count": 30}, "Lower `group_count`"),
        ({"smoothing": {"size": 21}}, "smoothing.size is 21"),
        ({"smoothing": {"size": 4, "basis": "fourier"}}, "needs an odd one"),
        ({"acf_lags": 20}, "allow up to 19"),
        ({"focus": MISTYPED, "data": BANKS, "extremes": "drop"}, "capital_ratio is 15.62 in 2014"),
        ({"data": CLEAN[CLEAN.year < 2009]}, "3 periods"),
        ({"data": CLEAN.head(60)}, "3 banks"),
        ({"data": CLEAN[CLEAN.year != 2010], "max_missing": 0}, "Only 0 of 58 banks"),
        ({"data": CLEAN.assign(x=np.nan), "ratios": "x"}, "has no values"),
        ({"data": BANKS.replace(15.62, 1e200)}, "cannot be a ratio"),
        ({"data": CLEAN.assign(**{x: CLEAN[x] * 1e9 for x in RATIOS})}, "seems to hold no ratios"),
        ({"data": CLEAN.replace("Simulated Private 01", "system")}, "is reserved"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        seawall.check(QUICK | changes)
