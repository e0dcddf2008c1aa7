"""The names that banks have in the results: by their identifiers, or from aliases."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seawall_jobs.errors import InputError, listing
from seawall_jobs.tables.banks import Directory, Identifier
from seawall_jobs.tables.blocks import to_flags
from seawall_jobs.tables.column import Column
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.names import IDENTIFIERS, fold
from seawall_jobs.tables.spellings.numbers import is_missing
from simcore.arrays import Flags

_BANK_ROLES = ("bank", "source", "target", "acquirer")
# A share's code changes with a reverse split, while its bank stays the same.
_SHARE_REGISTERS = ("isin", "cusip")
# No identifiers: 0, the EBA's row of Xs, and a long number that a spreadsheet has rounded.
_PLACEHOLDER = r"^(?:0+(?:\.0+)?|X{4,}|[0-9][.,][0-9]+[Ee]\+[0-9]+)$"


def identify_banks(draft: Draft) -> dict[str, str]:
    """Fills the draft's directory. Unless the config names the key, an identifier is the key.

    Each bank then has its latest name, with its identifier added if another has that name too.

    Returns:
        With `bank_name`, the name for each identifier, to be given once the steps have run.
    """
    source, key = draft.source, draft.keys.get("bank")
    if key is None:
        if source.bank_name is not None:
            raise InputError(
                f"{draft.config_key}.bank_name needs a column of identifiers in "
                f"{draft.config_key}.bank."
            )
        return {}
    columns = _identifier_columns(draft, key)
    if key in columns:
        draft.columns[key] = _with_one_spelling(draft.columns[key])
        draft.is_sorted = False
    candidates = [name for name, register in columns.items() if register not in _SHARE_REGISTERS]
    later_names: dict[str, str] = {}
    if source.bank_name is not None:
        (name,) = draft.find([source.bank_name], f"{draft.config_key}.bank_name")
        later_names = _latest_names(draft, draft.columns[key], _as_names(draft, name), rename=False)
    elif candidates and key not in columns:
        fullest = min(candidates, key=lambda name: _is_blank(_as_identifiers(draft, name)).sum())
        if source.bank is None and key not in (source.constants or {}):
            _key_on_identifier(draft, key, fullest)
        else:
            _check_shared_names(draft, key, fullest)
    for name, register in columns.items():
        identifiers = draft.columns[key] if name == key else _as_identifiers(draft, name)
        draft.columns[name] = draft.columns[key] if name == key else _as_names(draft, name)
        pairs = _pairs(draft, identifiers, draft.columns[key])
        pairs["number"] = [Identifier.of(register, text) for text in pairs["id"]]
        # An identifier that several banks have, such as their parent's, identifies none.
        for pair in pairs[pairs.groupby("number")["name"].transform("nunique") == 1].itertuples():
            draft.banks.add(register, pair.id, pair.name)
    draft.identifiers = [name for name in columns if name != key]
    return later_names


def _identifier_columns(draft: Draft, key: str) -> dict[str, str]:
    """The register of each column of identifiers, in order of preference."""
    by_folded = {fold(name): name for name in (*draft.data_columns, key)}
    columns = {by_folded[x]: register for x, register in IDENTIFIERS.items() if x in by_folded}
    if key in columns or draft.source.bank_name is not None:
        return {key: columns.get(key, fold(key))} | columns
    if (
        not columns
        and by_folded.get("id", key) != key
        and _follows_banks(draft, key, by_folded["id"])
    ):
        return {by_folded["id"]: "id"}
    return columns


def _follows_banks(draft: Draft, key: str, name: str) -> bool:
    """Whether a column called ID holds through time, and so numbers the banks and not the rows."""
    if draft.time is None:
        return False
    ids, names = _as_names(draft, name).values, draft.columns[key].values
    rows = pd.DataFrame({"id": ids, "period": draft.periods, "name": names}).drop_duplicates()
    is_one_bank_at_a_time = not rows.duplicated(["id", "period"]).any()
    return bool(is_one_bank_at_a_time and rows.duplicated(["id", "name"]).mean() >= 0.5)


def _as_names(draft: Draft, name: str) -> Column:
    column = draft.columns[name]
    return column if column.labels is not None else Column.of_text(column.cells, draft.text(name))


def _as_identifiers(draft: Draft, name: str) -> Column:
    """A column of identifiers, with a blank for 0, N/A and the like, and one spelling of each."""
    column = _as_names(draft, name)
    assert column.labels is not None
    is_placeholder = to_flags(pc.match_substring_regex(column.labels, _PLACEHOLDER))
    blanks = column.labels.filter(is_missing(column.labels) | is_placeholder).to_pylist()
    return _with_one_spelling(column.relabelled(dict.fromkeys(blanks, "")))


def _with_one_spelling(identifiers: Column) -> Column:
    """The column with one text for 0901, 901 and 901.0: the first in sorted order."""
    assert identifiers.labels is not None
    spellings: dict[str, str] = {}
    texts = identifiers.labels.to_pylist()
    return identifiers.relabelled(
        {text: spellings.setdefault(Identifier.of("", text).number, text) for text in texts}
    )


def _is_blank(identifiers: Column) -> Flags:
    return to_flags(pc.equal(identifiers.names(), ""))


def _pairs(draft: Draft, identifiers: Column, names: Column) -> pd.DataFrame:
    """Each `id` and `name` that a row has together, with the last `period` in which one does."""
    assert identifiers.labels is not None and names.labels is not None
    rows = pd.DataFrame({"id": identifiers.values, "name": names.values})
    rows["period"] = draft.periods if draft.time else 0
    pairs = rows.groupby(["id", "name"], as_index=False)["period"].max()
    pairs["id"] = identifiers.labels.take(pairs["id"].to_numpy()).to_pylist()
    pairs["name"] = names.labels.take(pairs["name"].to_numpy()).to_pylist()
    return pairs[(pairs["id"] != "") & (pairs["name"] != "")].copy()


def _latest_names(
    draft: Draft, identifiers: Column, names: Column, *, rename: bool
) -> dict[str, str]:
    """Each identifier's latest name, made unique. Its other names go into the directory.

    `rename` says whether the banks take these names now, or keep their identifiers for a while.
    """
    pairs = _pairs(draft, identifiers, names)
    latest = pairs.sort_values("period", kind="stable").drop_duplicates("id", keep="last")
    is_shared = latest["name"].duplicated(keep=False)
    unique = {
        row.id: f"{row.name} ({row.id})" if shared else row.name
        for row, shared in zip(latest.itertuples(), is_shared, strict=True)
    }
    for pair in pairs.itertuples():
        bank = unique[pair.id] if rename else pair.id
        draft.banks.other_names.setdefault(pair.name, set()).add(bank)
    if is_shared.any():
        draft.sheet.facts["shared_names"] = int(is_shared.sum())
    return unique


def _key_on_identifier(draft: Draft, key: str, name: str) -> None:
    """Gives each row the latest name of its identifier. A row without one goes by its name."""
    identifiers, names = _as_identifiers(draft, name), draft.columns[key]
    assert identifiers.labels is not None and names.labels is not None
    latest = _latest_names(draft, identifiers, names, rename=True)
    by_id = pa.array(
        [latest.get(x, x) or None for x in identifiers.labels.to_pylist()], pa.string()
    )
    # Such a row belongs to the one bank that has its name elsewhere, if there is just one.
    owners = [draft.banks.other_names.get(x, set()) for x in names.labels.to_pylist()]
    by_name = pa.array([next(iter(x)) if len(x) == 1 else None for x in owners], pa.string())
    text = pc.coalesce(by_id.take(identifiers.values), by_name.take(names.values), names.names())
    is_shared = np.array([len(x) > 1 for x in owners])[names.values]
    problem = f"it has no {name!r}, and several banks have its name, so it is read as one more."
    draft.warn_of_rows("shared_name", is_shared & _is_blank(identifiers), key, problem)
    draft.columns[key] = Column.of_text(names.cells, text)
    draft.is_sorted = False
    draft.sheet.facts["identifier"] = name


def _check_shared_names(draft: Draft, key: str, name: str) -> None:
    """Warns where the config keys on names, and one name has several identifiers."""
    pairs = _pairs(draft, _as_identifiers(draft, name), draft.columns[key])
    shared = pairs[pairs["name"].duplicated(keep=False)]
    if len(shared):
        bank = shared["name"].iloc[0]
        draft.provenance.warn(
            "shared_name",
            f"{draft.origin}: {bank!r} has the identifiers "
            f"{listing(shared['id'][shared['name'] == bank].tolist())} in {name!r}, and they are "
            f"read as one bank. To keep them apart, remove {draft.config_key}.bank.",
        )


def align_identifiers(parts: Sequence[Draft]) -> None:
    """Gives the tables of a stack their identifiers under one heading for each register."""
    headings: dict[str, str] = {}
    by_identifier = by_name = None
    for part in parts:
        if (key := part.keys.get("bank")) is None:
            continue
        _restore_identifiers(part, key)
        names = [name for name in part.data_columns if fold(name) in IDENTIFIERS]
        for name in names:
            heading = headings.setdefault(IDENTIFIERS[fold(name)], name)
            if not part.match([heading])[0]:
                part.columns[heading] = part.columns.pop(name)
        if fold(key) in IDENTIFIERS and not part.source.bank:
            by_identifier = part
        elif names and not part.source.bank:
            by_name = part
    if by_identifier and by_name:
        raise InputError(
            f"{parts[0].config_key}.stack: {by_name.origin} has the banks' names, and "
            f"{by_identifier.origin} only their identifiers. Set {parts[0].config_key}.bank to "
            f"{by_identifier.keys['bank']!r}."
        )


def _restore_identifiers(draft: Draft, key: str) -> None:
    """Puts back the columns of identifiers that a stacked table's own steps have left out."""
    banks = draft.banks
    for name in draft.identifiers:
        if name not in draft.columns:
            register = IDENTIFIERS.get(fold(name), fold(name))
            texts = dict.fromkeys(_labels(draft), "")
            texts |= {
                bank: banks.as_written[x]
                for x, bank in banks.names.items()
                if x.register == register
            }
            draft.columns[name] = draft.columns[key].relabelled(texts)


def relabel(draft: Draft, new_names: Mapping[str, str]) -> None:
    """Gives banks new names, in every column that holds banks."""
    if not new_names:
        return
    for name in _bank_columns(draft):
        draft.columns[name] = draft.columns[name].relabelled(new_names)
    draft.banks.rename(new_names)
    draft.is_sorted = False


def _bank_columns(draft: Draft) -> list[str]:
    return [draft.keys[role] for role in _BANK_ROLES if role in draft.keys]


def _labels(draft: Draft) -> list[str]:
    """The banks that the table still has."""
    labels = [
        draft.columns[name].labels.take(draft.used_labels(name)).to_pylist()  # type: ignore[union-attr]
        for name in _bank_columns(draft)
    ]
    return list(dict.fromkeys(label for part in labels for label in part))


def agree_with(draft: Draft, directory: Directory) -> None:
    """Gives the draft's banks the names that they have in the directory, and adds the others."""
    if directory.names:
        # Where the config keys on names, the table's identifiers are not to overrule them.
        is_keyed_on_names = (
            bool(draft.source.bank) and fold(draft.source.bank or "") not in IDENTIFIERS
        )
        ids = Directory() if is_keyed_on_names and not draft.source.bank_name else draft.banks
        relabel(draft, directory.names_for(_labels(draft), ids, draft.origin))
    directory.update(draft.banks)


def apply_aliases(draft: Draft, aliases: Mapping[str, Sequence[str]] | None) -> None:
    """Gives each bank the one name under which `aliases` lists its others."""
    new_names = {alias: name for name, others in (aliases or {}).items() for alias in others}
    if not new_names:
        return
    labels = set(_labels(draft))
    # An alias may be a former name or an identifier. `bank_name` keeps identifiers for the steps.
    for alias in () if draft.source.bank_name else sorted(new_names.keys() - labels):
        meant = draft.banks.other_names.get(alias, set()) & labels
        if len(meant) > 1:
            raise InputError(
                f"{draft.config_key}.aliases has {alias!r}, which may be {listing(sorted(meant))}. "
                "Write those that are meant."
            )
        if meant:
            new_names.setdefault(meant.pop(), new_names[alias])
    if labels.isdisjoint(new_names):
        return
    relabel(draft, new_names)
    if (step := f"{draft.config_key}.aliases") not in draft.provenance.steps:
        draft.provenance.steps.append(step)
