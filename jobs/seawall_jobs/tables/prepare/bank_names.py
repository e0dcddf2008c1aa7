"""One name for a bank that files call by several."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from seawall_jobs.tables.draft import Column, Draft

_ROLES = ("bank", "source", "target")


def rename_banks(draft: Draft, aliases: Mapping[str, Sequence[str]] | None) -> None:
    names = {alias: name for name, others in (aliases or {}).items() for alias in others}
    for column in (draft.keys[role] for role in _ROLES if names and role in draft.keys):
        banks = draft.columns[column]
        assert banks.labels is not None
        labels = banks.labels.to_pylist()
        if names.keys().isdisjoint(labels):
            continue
        text = pa.array([names.get(label, label) for label in labels], pa.string())
        draft.columns[column] = Column.of_text(banks.cells, text.take(banks.values))
        draft.is_sorted = False
        if (step := f"{draft.sheet.key}.aliases") not in draft.provenance.steps:
            draft.provenance.steps.append(step)
