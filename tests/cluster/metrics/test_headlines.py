"""The choice of figures, against rows picked by hand from the rule in the module's docstring."""

import itertools

import pandas as pd
import pytest

from seawall_cluster.metrics import headlines
from seawall_cluster.metrics.headlines import LABELS, MAX_FIGURES, choose_headlines
from seawall_cluster.metrics.labels import MAX_LABEL_LENGTH
from seawall_jobs.summary import summary_table


def grid(**axes):
    return pd.DataFrame(itertools.product(*axes.values()), columns=list(axes)).assign(value=1.0)


def chosen(*parts):
    result = choose_headlines(summary_table(parts).to_parquet(index=False))
    return pd.DataFrame(list(result.figures), columns=LABELS)


@pytest.mark.parametrize("batch", [7, 65_536])
def test_the_system_the_last_horizon_and_the_tails_are_chosen(batch, monkeypatch):
    monkeypatch.setattr(headlines, "_BATCH_ROWS", batch)
    statistics = ["mean", "sd", "q0.05", "q0.25", "q0.5", "q0.95", "q0.999", "es0.99"]
    table = chosen(
        grid(
            measure=["loss"], entity=["A", "system", "B"], horizon=[4, 12, 8], statistic=statistics
        ),
        grid(measure=["delta_covar"], entity=["A", "B"], statistic=["value"]),
    )
    assert table[["measure", "entity", "horizon", "statistic"]].values.tolist() == [
        *(["loss", "system", "12", x] for x in ("mean", "q0.05", "q0.95", "q0.999", "es0.99")),
        ["delta_covar", "A", "", "value"],
        ["delta_covar", "B", "", "value"],
    ]


def test_measures_share_the_room_in_the_order_of_their_scenarios():
    scenarios = [f"s{number}" for number in range(1000)]
    table = chosen(grid(measure=["a", "b", "c"], scenario=scenarios, statistic=["mean", "q0.99"]))
    assert len(table) == MAX_FIGURES
    for _, rows in table.groupby("measure"):
        assert list(rows["scenario"].unique()) == scenarios[: MAX_FIGURES // 6]


def test_labels_are_short_distinct_and_without_credentials():
    names = ["x" * 500 + "1", "x" * 500 + "2", "s3://key:hunter2@bucket/a?signature=hunter2"]
    labels = chosen(grid(measure=["loss"], scenario=names, statistic=["mean"]))["scenario"]
    assert labels.nunique() == 3
    assert labels.str.len().max() == MAX_LABEL_LENGTH
    assert labels[2] == "s3://bucket/a"


@pytest.mark.parametrize("rows", [0, 1])
def test_a_table_without_values_has_no_figures(rows):
    assert chosen(grid(measure=["loss"], statistic=["mean"]).assign(value=None).head(rows)).empty
