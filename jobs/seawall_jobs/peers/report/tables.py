"""The tables of a peers report."""

import pandas as pd

from seawall_jobs import formatting as show
from seawall_jobs.errors import listing
from seawall_jobs.groups import OUTLIERS
from seawall_jobs.peers.report.forecast_tables import forecast_text_tables
from seawall_jobs.peers.report.view import MODEL_NAMES, View, cut_table, level
from seawall_jobs.peers.results.groups import CAVEAT
from seawall_jobs.report import TextTable, cut_note
from seawall_jobs.summary import SYSTEM, matching

_RATIOS_IN_A_TABLE, _NAMES_IN_A_GROUP = 6, 80


def _groups(view: View) -> list[TextTable]:
    ratios, rows, profiles = view.ratios[:_RATIOS_IN_A_TABLE], [], []
    for group in view.groups:
        own, stability = view.members[group], view.of_group("stability", group)
        steady = (
            f"{show.two_places(stability.value)} ±{show.two_places(stability.std_error)}"
            if stability
            else show.BLANK
        )
        rows.append(
            [
                group,
                own.bank.iloc[0],
                f"{len(own):,}",
                show.two_places(own.silhouette.mean()),
                steady,
            ]
        )
        profiles.append([group, *map(level, view.levels.loc[group, ratios])])
    profiles.append(["All banks", *map(level, view.levels.loc[SYSTEM, ratios])])
    note = (
        "A silhouette near 1 is a group that stands apart, and near 0 one that blends into its "
        "neighbour. Stability is its mean overlap, out of 1, with the nearest group in a resample; "
        "± is the Monte Carlo standard error."
    )
    heads = ["Group", "Typical bank", "Banks", "Silhouette", "Stability"]
    means = "Over the whole history." + cut_note(len(ratios), len(view.ratios), "ratios")
    return [
        TextTable("Groups", note, heads, rows, labels=2, on_terminal=True),
        TextTable("Mean ratios", means, ["Group", *ratios], profiles, on_terminal=True),
    ]


def _members(view: View) -> list[TextTable]:
    lists = [
        [name.replace(" ", "\N{NO-BREAK SPACE}"), "; ".join(own.bank[:_NAMES_IN_A_GROUP]) + rest]
        for name, own in view.members.items()
        if len(own)
        for rest in [
            f"; and {len(own) - _NAMES_IN_A_GROUP:,} more" * (len(own) > _NAMES_IN_A_GROUP)
        ]
    ]
    members = view.tables["members"]
    apart = members[
        (members.group == OUTLIERS) | members.unusual_in.notna() | (members.silhouette < 0)
    ]
    apart = apart.assign(grouped=apart.group != OUTLIERS).sort_values(["grouped", "silhouette"])
    rows = [
        [
            x.bank,
            x.group,
            x.unusual_in,
            x.nearest_other_group,
            show.two_places(x.silhouette),
            show.two_places(x.stability),
        ]
        for x in apart.fillna(
            {"unusual_in": show.BLANK, "nearest_other_group": show.BLANK}
        ).itertuples()
    ]
    return [
        *cut_table("Members", "The most typical come first.", ["Group", "Banks"], lists, 2),
        *cut_table(
            "Outliers, and banks at the edge of their group",
            "Those in no group, those whose curve of a ratio strays far from their group's, and "
            "those nearer to another group (a negative silhouette). Stability is how often a "
            "resample puts the bank in the same place.",
            ["Bank", "Group", "Unusual in", "Nearest other group", "Silhouette", "Stability"],
            rows,
            4,
        ),
        *cut_table(
            "Banks that were dropped",
            "They are in no group and no forecast.",
            ["Bank", "Why"],
            [[x.bank, f"{x.ratio} {x.detail}"] for x in view.tables["dropped"].itertuples()],
            2,
        ),
    ]


def _extremes(view: View) -> list[TextTable]:
    groups = view.tables["groups"].set_index("bank").group
    rows = [
        [
            x.bank,
            groups.get(x.bank, "Dropped"),
            x.ratio,
            x.time,
            level(x.value),
            f"{level(x.lower_fence)} to {level(x.upper_fence)}",
            f"{x.count:,}",
        ]
        for x in view.extremes.itertuples()
    ]
    note = "Each bank's most extreme value, as it was given. The table `extremes` lists them all."
    heads = ["Bank", "Group", "Ratio", "Period", "Value", "Extreme outside", "Extreme values"]
    return cut_table("Banks with extreme values", note, heads, rows, 4)


def _focus(view: View) -> list[TextTable]:
    banks = view.spec.focus or [view.members[group].bank.iloc[0] for group in view.groups]
    groups, rows = view.tables["groups"].set_index("bank").group, []
    for bank in banks:
        peers = listing(list(matching(view.tables["nearest"], bank=bank).peer))
        rows.append([bank, groups[bank], peers])
        for ratio in view.forecast[:1]:
            own = matching(view.tables["bank_forecasts"], bank=bank, ratio=ratio).tail(1)
            # Seawall 0.1 stored no model, and always used the bank's ARX.
            cells = (
                f"{show.with_interval(x, level)}, by "
                + MODEL_NAMES[getattr(x, "model", "bottom_up")]
                for x in own.itertuples()
            )
            rows[-1].append(next(cells, show.BLANK))
    heads = ["Bank", "Group", "Nearest peers"]
    heads += [f"{x} in {view.tables['forecasts'].time.iloc[-1]}" for x in view.forecast[:1]]
    note = "The nearest come first." + " The forecast has a 95% interval." * bool(view.forecast)
    return cut_table("Banks in focus" if view.spec.focus else "Typical banks", note, heads, rows, 3)


def _method(view: View) -> list[TextTable]:
    tests = view.tables.get("permutation_tests", pd.DataFrame())
    pairs = [
        [x.group, x.other_group, show.number(x.largest_t), show.p_value(x.p_value)]
        for x in tests.itertuples()
    ]
    fits = [
        [
            x.ratio,
            str(x.size),
            show.number(x.penalty, 3),
            f"{x.degrees_of_freedom:.1f}",
            level(x.scale),
        ]
        for x in view.tables["smoothing"].itertuples()
    ]
    return [
        *cut_table(
            "Permutation tests of equal mean curves",
            f"From {view.spec.permutations:,} permutations. {CAVEAT}",
            ["Group", "Against", "Largest t", "p"],
            pairs,
            2,
        ),
        *cut_table(
            "Smoothing",
            "Each ratio is divided by its deviation, so that all count alike.",
            ["Ratio", "Basis functions", "Penalty", "Degrees of freedom", "Deviation"],
            fits,
        ),
    ]


def text_tables(view: View) -> list[TextTable]:
    return [
        *_extremes(view),
        *_groups(view),
        *_members(view),
        *forecast_text_tables(view),
        *_focus(view),
        *_method(view),
    ]
