"""Warnings that only the finished accounts can raise."""

from collections.abc import Iterator, Sequence

import numpy as np

from seawall_jobs.errors import Notice, listing
from seawall_jobs.solvency.model.accounts import columns
from seawall_jobs.solvency.model.scenario_sets import Cells
from seawall_jobs.solvency.spec import SolvencySpec
from simcore.arrays import Floats

# The cells, and their accounts as (scenarios, entities, periods + 1, columns).
Traced = Sequence[tuple[Cells, Floats]]


def _line(cells: Cells, accounts: Floats, name: str) -> Floats:
    """(scenarios, banks, projected periods)."""
    return accounts[:, : len(cells.banks), 1:, columns(cells).index(name)]


def released_allowances(traced: Traced) -> Iterator[Notice]:
    """A stock held against today's bad loans would otherwise pass for a profit."""
    banks, scenarios = set(), dict[str, None]()
    for cells, accounts in (x for x in traced if x[0].risks.foresight):
        build, provisions = (
            _line(cells, accounts, x)[..., 0] for x in ("allowance_build", "provisions")
        )
        for scenario, bank in np.argwhere((build < 0) & (provisions < 0)):
            banks.add(cells.banks[bank])
            scenarios[cells.name(scenario)] = None
    if banks:
        yield Notice(
            "allowance_release",
            f"The opening allowance of {listing(sorted(banks))} exceeds the losses that it looks "
            "at, and the first period takes the rest as profit. If it covers loans that are bad "
            "already, or longer lives, leave that part out or set `allowance.at_least`. "
            f"Scenarios: {listing(list(scenarios), 3)}.",
        )


def idle_overlays(spec: SolvencySpec, traced: Traced) -> Iterator[Notice]:
    """A factor on a line that is zero, as `income` is where `earnings` has the income."""
    for place, overlay in enumerate(spec.overlays):
        amounts = (
            line[cells.risks.overlays[place].cells]
            for cells, accounts in traced
            for scenario, line in zip(
                cells.scenarios, _line(cells, accounts, overlay.line), strict=True
            )
            if scenario.name in (overlay.scenario or [scenario.name])
        )
        if overlay.multiply and not any(x.any() for x in amounts):
            yield Notice(
                "unused_input",
                f"overlays.{place} multiplies {overlay.line}, which is zero there without shocks. "
                "Name the line that holds the amounts, or use `add`.",
            )
