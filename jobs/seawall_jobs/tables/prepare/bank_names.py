"""The names that banks have in the results: from a column of names, or from aliases."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from seawall_jobs.errors import InputError
from seawall_jobs.tables.draft import Draft

_BANK_ROLES = ("bank", "source", "target")


def latest_names(draft: Draft) -> dict[str, str] | None:
    """Each identifier's latest name in the source's column `bank_name`, if it states one.

    Where two banks share a name, their identifiers are added to it.
    """
    if draft.source.bank_name is None:
        return None
    option = f"{draft.config_key}.bank_name"
    if "bank" not in draft.keys:
        raise InputError(f"{option} needs a column of identifiers in {draft.config_key}.bank.")
    (name,) = draft.find([draft.source.bank_name], option)
    frame = pd.DataFrame(
        {"bank": draft.text(draft.keys["bank"]).to_pandas(), "name": draft.text(name).to_pandas()}
    )
    if draft.time:
        frame = frame.iloc[np.argsort(draft.periods, kind="stable")]
    latest = frame[frame["bank"] != ""].dropna().drop_duplicates("bank", keep="last")
    names = latest["name"].str.split().str.join(" ")
    names = names.where(~names.duplicated(keep=False), names + " (" + latest["bank"] + ")")
    return dict(zip(latest["bank"], names, strict=True))


def relabel(draft: Draft, key_column: str, new_names: Mapping[str, str]) -> None:
    """Replaces names in the column of a key."""
    draft.columns[key_column] = draft.columns[key_column].relabelled(new_names)
    draft.is_sorted = False


def apply_aliases(draft: Draft, aliases: Mapping[str, Sequence[str]] | None) -> None:
    """Gives each bank the one name under which `aliases` lists its others."""
    if not aliases:
        return
    new_names = {alias: name for name, others in aliases.items() for alias in others}
    step = f"{draft.config_key}.aliases"
    for column in (draft.keys[role] for role in _BANK_ROLES if role in draft.keys):
        labels = draft.columns[column].labels
        assert labels is not None
        if new_names.keys().isdisjoint(labels.to_pylist()):
            continue
        relabel(draft, column, new_names)
        if step not in draft.provenance.steps:
            draft.provenance.steps.append(step)
