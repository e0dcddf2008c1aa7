"""Refusals of a config that need the equations' designs, and that come before any work."""

from collections.abc import Iterable, Sequence

from seawall_jobs import limits
from seawall_jobs.errors import InputError
from seawall_jobs.formatting import counted
from seawall_jobs.satellites.inputs.history import History
from seawall_jobs.satellites.model.design import Design
from simcore.satellites.search import count_models

_MOST_FITS = 10**11


def check_result_size(designs: Iterable[Design]) -> None:
    """Refuses equations that would have too many residuals between them."""
    observations = sum(int(design.sample.used.sum()) for design in designs)
    limits.check_result_rows(observations, "Split the equations over runs.")


def check_search_size(design: Design, backtests: int) -> None:
    """Refuses a search with too many fits, counting its repeats in so many backtests."""
    models = count_models(design.candidate_sizes, design.most_candidates)
    samples = 1 + backtests
    if models * samples > _MOST_FITS:
        raise InputError(
            f"{design.dependent.key}.search has {models:,} models, each fitted on "
            f"{counted(samples, 'sample')}, and the limit is {_MOST_FITS:,} fits. Lower "
            "`most_terms` or `backtest.origins`, or take fewer candidates."
        )


def checked_breaks(design: Design, labels: Sequence[str], history: History) -> list[int]:
    """The indices of the periods that `breaks` names. One outside the sample is refused."""
    key = f"{design.dependent.key}.breaks"
    indices = []
    for label in labels:
        index = history.first_index(label, key)
        if not design.periods[0] < index <= design.periods[-1]:
            raise InputError(f"{key}: {label} is not inside the sample, {design.extent}.")
        indices.append(index)
    return indices
