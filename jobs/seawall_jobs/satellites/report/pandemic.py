"""What a satellites report says of the pandemic. It reads what was done from the tables."""

from collections.abc import Iterator

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.protocol import Tables
from seawall_jobs.report import MOST_ROWS, TextTable, cut_note

_FIT_USED = {"left_out": "without", "fitted": "with"}
_VERBS = {"left_out": "is left out of", "fitted": "is fitted in"}


def findings(tables: Tables) -> Iterator[str]:
    if "pandemic" not in tables:
        return
    table, sentences = tables["pandemic"], []
    for treatment, rows in table.groupby("treatment", sort=False):
        parts = [
            f"{listing(list(names), 4)} ({periods})"
            for periods, names in rows.groupby("periods", sort=False).equation
        ]
        sentences.append(f"The pandemic {_VERBS[str(treatment)]} {'; '.join(parts)}.")
    if len(replays := table.dropna(subset="actual")):
        row = replays.loc[(replays.with_pandemic - replays.without_pandemic).abs().idxmax()]
        sentences.append(
            f"In a repeat of {row.replayed}, {row.equation} has a {row.measure} of "
            f"{show.ratio(row.without_pandemic)} when fitted without the pandemic, and "
            f"{show.ratio(row.with_pandemic)} with it; the outcome was {show.ratio(row.actual)}."
        )
    yield " ".join(sentences)


def text_tables(tables: Tables) -> Iterator[TextTable]:
    if "pandemic_coefficients" not in tables:
        return
    table = tables["pandemic"]
    if len(replays := table.dropna(subset="actual")):
        rows = [
            [
                *(row.equation, row.replayed, row.measure, _FIT_USED[row.treatment]),
                *map(show.ratio, (row.without_pandemic, row.with_pandemic, row.actual)),
            ]
            for row in replays.head(MOST_ROWS).itertuples()
        ]
        note = (
            "Each sector's worst stretch outside the pandemic, as the two fits give it from the "
            "true terms. Both were fitted on it, so this is no backtest, and a scenario may part "
            f"them further.{cut_note(len(rows), len(replays), 'sectors')}"
        )
        heads = ["Equation", "Periods", "Figure", "Fit used", "Without", "With", "Outcome"]
        yield TextTable("A past recession, without the pandemic and with it", note, heads, rows, 4)
    both = tables["pandemic_coefficients"].merge(table[["equation", "treatment"]])
    rows = [
        [
            *(row.equation, row.term, _FIT_USED[row.treatment]),
            *map(show.number, (row.without_pandemic, row.with_pandemic)),
        ]
        for row in both.head(MOST_ROWS).itertuples()
    ]
    note = "Both fits have the same terms: a search is not repeated."
    note += cut_note(len(rows), len(both), "coefficients")
    heads = ["Equation", "Term", "Fit used", "Without", "With"]
    yield TextTable("Coefficients, without the pandemic and with it", note, heads, rows, 3)


def assumptions(tables: Tables) -> Iterator[str]:
    if "pandemic" in tables and (tables["pandemic"].treatment == "left_out").any():
        yield (
            "In the pandemic unemployment soared while public support held losses down, which "
            "says little of a recession. Loss equations leave out 2020 and 2021, and later "
            "periods whose terms read 2020. Income leaves out 2020Q2 and 2020Q3, and periods whose "
            "terms read those. The backtest does not score them. `leave_out: []` fits them all."
        )
