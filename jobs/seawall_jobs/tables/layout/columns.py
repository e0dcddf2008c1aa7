"""Which columns hold the values that a job asked for."""

import difflib
import re
from collections.abc import Sequence

from seawall_jobs.errors import InputError, listing, suggestion
from seawall_jobs.tables.draft import Draft
from seawall_jobs.tables.layout import reshape
from seawall_jobs.tables.names import (
    CLOSES,
    HIGHS,
    KEY_WORDS,
    LOWS,
    ROW_NUMBERS,
    SYNONYMS,
    first_of,
    fold,
)


def keep_prices(draft: Draft) -> None:
    """Open, High and Low are not banks: of a vendor's download, only the closing price is kept."""
    source, levels = draft.sheet.source, draft.sheet.levels
    parts = {fold(part): part for name in draft.others for part in levels.get(name, (name,))}
    is_download = _is_download(parts)
    wanted = parts.get(fold(source.value)) if source.value else None
    if not source.value and is_download:
        wanted = first_of(CLOSES, parts)
    chosen = [name for name in draft.others if wanted in levels.get(name, (name,))]
    if not chosen or not (is_download or chosen[0] in levels):
        return
    stem = re.sub(r"(\.(csv|tsv|txt|xlsx?|ods|parquet|gz|zip))+$", "", draft.sheet.facts["origin"])
    draft.sheet.facts["value"] = wanted
    draft.ignore([name for name in draft.others if name not in chosen])
    for name in chosen:
        ticker = " ".join(part for part in levels.get(name, ()) if part != wanted)
        own = source.name if len(chosen) == 1 else None
        label = name if draft.keys else own or ticker or re.split(r"[/\\]", stem)[-1]
        draft.columns[label if label not in draft.index else name] = draft.columns.pop(name)


def _is_download(folded: dict[str, str]) -> bool:
    return all(first_of(words, folded) for words in (HIGHS, LOWS, CLOSES))


def into_panel(draft: Draft) -> str:
    """Leaves a bank, a time and one column of values, whose name it returns."""
    names = _keep_values(draft)
    return names[0] if "bank" in draft.keys else banks_into_rows(draft, names)


def pick_variables(draft: Draft, names: Sequence[str], option: str) -> dict[str, str]:
    """Leaves a bank, a time and columns of numbers, and returns the column for each one's name."""
    source = draft.sheet.source
    if "bank" not in draft.keys:
        if len(names) > 1:
            raise InputError(
                f"{option} names several columns, but {draft.origin} has no column of banks. Name "
                f"it in {draft.sheet.key}.bank."
            )
        found = {next(iter(names), source.name or "value"): into_panel(draft)}
    else:
        if names:
            chosen = draft.find(names, option)
        elif source.value or not (chosen := draft.number_columns()):
            chosen = _keep_values(draft)
        if taken := [name for name in chosen if name not in draft.others]:
            raise InputError(f"{option}: {taken[0]!r} holds the banks or the dates.")
        draft.numbers(chosen)
        found = dict(zip(names or chosen, chosen, strict=True))
    if taken := sorted({"bank", "time"} & set(found)):
        raise InputError(f"{draft.origin}: a variable cannot be called {taken[0]!r}. Rename it.")
    return found


def pick_series(draft: Draft) -> dict[str, str]:
    """Leaves time and the columns of numbers, and returns the column for each series' name."""
    names, own = _keep_values(draft), draft.sheet.source.name
    found = {own: names[0]} if own and len(names) == 1 else {name: name for name in names}
    if "time" in found:
        raise InputError(f"{draft.origin}: a series cannot be called 'time'. Rename it.")
    return found


def _keep_values(draft: Draft) -> list[str]:
    source, key, facts = draft.sheet.source, draft.sheet.key, draft.sheet.facts
    if source.value and "value" not in facts:
        names = draft.find([source.value], f"{key}.value")
    else:
        names = _value_columns(draft)
    draft.numbers(names)
    kept = set(names)
    draft.ignore(name for name in draft.others if name not in kept)
    if len(names) == 1:
        facts.setdefault("value", names[0])
    return names


def banks_into_rows(draft: Draft, names: Sequence[str]) -> str:
    draft.sort()
    name = draft.sheet.source.name
    labels = [name] if name and len(names) == 1 else names
    if len(names) > 1:
        draft.sheet.facts["layout"] = "time down, a column for each series"
    return reshape.melt_into_key(draft, names, labels, "bank")


def _value_columns(draft: Draft) -> list[str]:
    sheet = draft.sheet
    first = next(iter(sheet.columns))
    counters = sheet.unnamed | ({first} if fold(first) in ROW_NUMBERS else set())
    draft.ignore(n for n in draft.others if n in counters and _counts_rows(draft, n))
    names = draft.number_columns()
    if "bank" not in draft.keys and _is_download({fold(name): name for name in names}):
        raise InputError(
            f"{draft.origin} holds several prices of one share. Set {sheet.key}.value to one of: "
            f"{listing(names)}."
        )
    if "bank" in draft.keys and len(names) > 1:
        identifiers = set(SYNONYMS["bank"])
        names = [name for name in names if fold(name) not in identifiers] or names
        named = first_of(SYNONYMS["value"][:2], {fold(name): name for name in names})
        if named is None and len(names) > 1:
            raise InputError(
                f"{draft.origin} has several columns of numbers. Set {sheet.key}.value to one "
                f"of: {listing(names, 30)}."
            )
        names = [named] if named else names
    if not names:
        if not draft.others:
            raise InputError(f"{draft.origin} has no column of values beside its keys and dates.")
        draft.numbers(draft.others[-1:])
        raise InputError(f"{draft.origin} has no column of numbers.")
    draft.match(names)
    if "bank" not in draft.keys:
        _check_series_names(draft, names)
    return names


def _check_series_names(draft: Draft, names: list[str]) -> None:
    if len(names) > 1 and (unnamed := [name for name in names if name in draft.sheet.unnamed]):
        where = draft.provenance.addresses.of(draft.columns[unnamed[0]].cells[0], row=False)
        raise InputError(f"{where} holds numbers, but has no name. Name it, or remove it.")
    numbers = set(names)
    if wordy := [n for n in draft.others if n not in numbers and not _is_caption(draft, n)]:
        draft.provenance.warn(
            "ignored_column",
            f"{draft.origin}: {listing(wordy)} is left out, as it holds more text than numbers.",
        )


def _is_caption(draft: Draft, name: str) -> bool:
    """Whether the column names the table's scenarios or its one bank, and so is no lost series."""
    if fold(name) in SYNONYMS["scenario"]:
        return True
    return fold(name) in KEY_WORDS and len(draft.text(name).drop_null().unique()) == 1


def _counts_rows(draft: Draft, name: str) -> bool:
    """Whether the column is the row number that pandas and R write."""
    text = draft.text(name, slice(1000)).to_pylist()
    return len(set(text)) == len(text) and all(
        cell and cell.isdecimal() and len(cell) < 10 and int(cell) <= draft.sheet.grid.height
        for cell in text
    )


def pick_numbers(draft: Draft, required: Sequence[str], optional: Sequence[str]) -> dict[str, str]:
    """For each name that the job asked for and the table has, its column."""
    asked = [*required, *optional]
    found = {
        name: column
        for name, column in zip(asked, draft.match(asked), strict=True)
        if column is not None
    }
    source = draft.sheet.source
    if len(required) == 1 and required[0] not in found:
        if source.value:
            found[required[0]] = draft.find([source.value], f"{draft.sheet.key}.value")[0]
        elif draft.sheet.facts["layout"] == "time across" and "value" in draft.others:
            found[required[0]] = "value"
    unused = [name for name in (*draft.others, *draft.ignored) if name not in found.values()]
    for name in required:
        if name not in found:
            # The column that is meant may have an optional one's name, as CET1 has for capital.
            spare = [*unused, *(found[other] for other in optional if other in found)]
            raise InputError(
                f"{draft.origin} has no column {name!r}. {suggestion(name, spare)} A `rename` "
                f"step in {draft.sheet.key}.prepare can give a column that name."
            )
    absent = {fold(name): name for name in optional if name not in found}
    doubtful = [name for name in unused if name not in draft.unselected]
    for name in doubtful[:2000] if absent else ():
        near = difflib.get_close_matches(fold(name), absent, n=1, cutoff=0.8)
        # "RWA (EUR m)" is a near miss too.
        near = near or [word for word in absent if word == fold(re.split(r"[(\[,%]", name)[0])]
        if near and fold(name) != near[0]:
            draft.provenance.warn(
                "near_miss",
                f"{draft.origin}: the column {name!r} is not used. Did you mean "
                f"{absent[near[0]]!r}?",
            )
    return {name: found[name] for name in asked if name in found}
