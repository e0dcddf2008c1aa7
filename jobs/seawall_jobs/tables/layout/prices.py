"""A vendor's download of share prices, whose Open, High and Low are not banks."""

import itertools
import re

import numpy as np

from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import CLOSES, HIGHS, LOWS, first_of, fold

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|xlsx?|ods|parquet|gz|zip))+$")
_MOST_FIELDS = 8
_FEWEST_QUOTES, _SAMPLED_QUOTES = 10, 2000
_WIDEST_RANGE = 0.2


def is_price_download(by_folded: dict[str, str]) -> bool:
    """Whether the headings, given by their folded names, include a high, a low and a close."""
    return all(first_of(words, by_folded) for words in (HIGHS, LOWS, CLOSES))


def has_high_and_low(draft: Draft, names: list[str]) -> bool:
    """Whether the numbers show a download of prices, whatever the language of its headings.

    In every row, one column is just above two others that often cross, and one is just below.
    """
    if not 4 <= len(names) <= _MOST_FIELDS or len(draft) < _FEWEST_QUOTES:
        return False
    values = np.array(draft.numbers(names))[:, :_SAMPLED_QUOTES]
    is_never_below = (values[:, None] < values).sum(axis=2) == 0
    for high, low, *others in itertools.permutations(range(len(names)), 4):
        if is_never_below[high, others].all() and is_never_below[others, low].all():
            spread = (values[high] - values[low]) / abs(values[low])
            crossings = np.diff(values[others[0]] > values[others[1]]).mean()
            if np.mean(spread < _WIDEST_RANGE) > 0.5 and crossings > 0.25:
                return True
    return False


def keep_one_price(draft: Draft) -> None:
    """Keeps a download's closing prices, or the field in `value`, under the shares' names.

    `value` also picks a field in any other header of several rows. Other tables stay as they are.
    """
    source, levels = draft.source, draft.sheet.levels
    parts = {fold(part): part for name in draft.data_columns for part in levels.get(name, (name,))}
    is_download = is_price_download(parts)
    if source.value:
        field = parts.get(fold(source.value))
    elif is_download:
        field = first_of(CLOSES, parts)
    else:
        return
    chosen = [name for name in draft.data_columns if field in levels.get(name, (name,))]
    if not chosen or not (is_download or chosen[0] in levels):
        return
    file_name = re.split(r"[/\\]", _EXTENSIONS.sub("", draft.sheet.facts["origin"]))[-1]
    stated_name = source.name if len(chosen) == 1 else None
    draft.sheet.facts["value"] = field
    draft.ignore([name for name in draft.data_columns if name not in chosen])
    for name in chosen:
        ticker = " ".join(part for part in levels.get(name, ()) if part != field)
        label = stated_name or ticker or file_name
        if draft.keys or label in draft.index:
            label = name
        draft.columns[label] = draft.columns.pop(name)
