"""A value for each ordered pair of banks: a square table, or a row for each pair."""

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.names import SYNONYMS, first_of, fold

# The pairs of names that a table with a row for each pair may have. The first gives the roles.
_ENDS = (("source", "target"), ("from", "to"), ("entity", "counterparty"), ("lender", "borrower"))


def into_pairs(draft: Draft) -> str:
    """Leaves the keys `source` and `target` and one column of values, whose name it returns."""
    folded = {fold(name): name for name in draft.columns}
    key = draft.config_key
    ends = next((pair for pair in _ENDS if folded.keys() >= set(pair)), None)
    if ends is None:
        return _from_square(draft)
    for role, name in zip(_ENDS[0], ends, strict=True):
        draft.make_key(role, folded[name])
    if draft.source.value:
        names = draft.find([draft.source.value], f"{key}.value")
    elif named := first_of(SYNONYMS["value"], folded):
        names = [named]
    else:
        names = draft.number_columns() or draft.data_columns
    if len(names) != 1:
        raise InputError(
            f"{draft.origin} needs one column of values. Set {key}.value to one of: "
            f"{listing(names, 30)}."
        )
    draft.ignore([name for name in draft.data_columns if name not in names])
    return names[0]


def _from_square(draft: Draft) -> str:
    first, *names = draft.columns
    draft.make_key("source", first)
    if fold(first).startswith(("borrower", "debtor")):
        raise InputError(
            f"{draft.origin} has {first!r} over its rows, but the rows of a matrix lend to its "
            "columns. Turn it round, or call that column lender if its rows do lend."
        )
    labels = {fold(name): name for name in draft.text(first).to_pylist() if name}
    headings = {fold(name): name for name in names}
    if unmatched := [(headings | labels)[name] for name in sorted(labels.keys() ^ headings.keys())]:
        raise InputError(
            f"{draft.origin} is no square matrix: its first column and its header differ in "
            f"{listing(unmatched)}. Give the same names in both, or the columns source, target and "
            "value; or for loans, lender, borrower and amount."
        )
    draft.sheet.facts["layout"] = "a row for each source, a column for each target"
    value = reshape.melt_into_key(draft, names, [labels[fold(name)] for name in names], "target")
    draft.keys = {role: draft.keys[role] for role in _ENDS[0]}
    return value
