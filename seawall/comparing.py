"""What differs between two stored runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from seawall.api import Location, open_run
from seawall.stored import Run
from seawall_cluster.folder import _frame, _reading_name
from seawall_cluster.manifest import Manifest
from seawall_jobs.compare.figures import VERDICTS, figure_changes
from seawall_jobs.compare.sampling import grid_scenarios
from seawall_jobs.compare.settings import contents, key_changes
from seawall_jobs.compare.tables import CELL_TYPES, input_changes, tables_equal

_COUNTS = ("cells_changed", "rows_added", "rows_removed")
_INPUT_COLUMNS = ("input", "change", "a", "b", *_COUNTS, "columns_added", "columns_removed")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What differs from run A to run B. Printed, it is what `seawall compare` shows."""

    a: Run
    b: Run
    spec: pd.DataFrame
    """Each dotted `key` that differs, its `change`, and its values `a` and `b`."""
    environment: pd.DataFrame
    """The same for the code, the libraries and the processor."""
    warnings: pd.DataFrame
    """Each warning that was `added` or `removed`: its `change`, `code` and `message`."""
    inputs: pd.DataFrame
    """Every input: its `change`, its files' names, and counts of its cells and rows."""
    cells: pd.DataFrame
    """Each cell of an input that changed, and each row that was added or removed."""
    summary: pd.DataFrame
    """Every figure, with both values, the `difference`, its `std_error` and a `verdict`."""
    tables: pd.DataFrame
    """Every other result `table`, and its `change`."""
    shares_draws: bool
    """Whether simulated figures have the same seed, so that `std_error` is usually too large."""

    @property
    def counts(self) -> dict[str, int]:
        """How many figures have each verdict."""
        return dict.fromkeys(VERDICTS, 0) | self.summary.verdict.value_counts().to_dict()

    def __repr__(self) -> str:
        from seawall.comparison_text import describe

        return describe(self)


def _spec_changes(a: Run, b: Run) -> pd.DataFrame:
    specs, origins = [], []
    for run in (a, b):
        manifest = run._finished()
        specs.append(manifest.spec)
        origins.append({name: x.origin for name, x in manifest.inputs.items() if x.origin})
        # An older run lacks the keys that came later, and their defaults are no change.
        if a._finished().release != b._finished().release:
            specs[-1] = run._folder.spec(manifest).model_dump(mode="json", exclude_none=True)
    return key_changes(specs[0], specs[1], (origins[0], origins[1]))


def _environment(manifest: Manifest) -> dict[str, Any]:
    found = {"seawall": manifest.release.version, "source": manifest.release.source[:8]}
    if where := manifest.environment:
        processors = ", ".join(sorted(manifest.processors)) or where.processor
        found |= {"python": where.python, **where.libraries}
        found |= {"processor": processors, "system": where.system}
    return found


def _warning_changes(a: Run, b: Run) -> pd.DataFrame:
    rows = [
        (change, notice.code, notice.message)
        for change, own, other in (("added", b, a), ("removed", a, b))
        for notice in own.warnings
        if notice not in other.warnings
    ]
    return pd.DataFrame(rows, columns=["change", "code", "message"], dtype="str")


def _reading(run: Run, key: str) -> pd.DataFrame:
    name = _reading_name(key)
    return _frame(run._folder.read_checked(f"inputs/{name}", run._finished().inputs[name]))


def _given(manifest: Manifest, key: str) -> list[Any]:
    hashes = {name: x.sha256 for name, x in manifest.inputs.items() if x.origin}
    return contents(manifest.spec, key, hashes)


def _input_changes(a: Run, b: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    old, new = a._finished(), b._finished()
    rows, cells = [], [pd.DataFrame(columns=list(CELL_TYPES)).astype(CELL_TYPES)]
    for key in old.readings | new.readings:
        row = {"input": key}
        row |= {
            n: x.readings[key]["origin"] for n, x in (("a", old), ("b", new)) if key in x.readings
        }
        if key not in old.readings or key not in new.readings:
            rows.append(row | {"change": "added" if key in new.readings else "removed"})
            continue
        counts, found = input_changes(_reading(a, key), _reading(b, key))
        unchanged = "same" if _given(old, key) == _given(new, key) else "reads_the_same"
        rows.append(row | counts | {"change": "changed" if any(counts.values()) else unchanged})
        cells.append(found.assign(input=key).reindex(columns=list(CELL_TYPES)).astype(CELL_TYPES))
    inputs = pd.DataFrame(rows, columns=_INPUT_COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))
    return inputs, pd.concat(cells, ignore_index=True)


def _table_changes(a: Run, b: Run) -> Iterator[tuple[str, str]]:
    old, new = a._finished(), b._finished()
    for name in old.results | new.results:
        if name not in old.results or name not in new.results:
            yield name, "added" if name in new.results else "removed"
        elif name != "summary":
            # Read through the folder, so that the runs do not keep every table in memory.
            is_same = old.results[name] == new.results[name] or tables_equal(
                a._folder.table(old, name), b._folder.table(new, name)
            )
            yield name, "same" if is_same else "changed"


def compare(a: Run | Location, b: Run | Location, store: Location | None = None) -> Comparison:
    """What differs from one finished run to another, and which figures exceed Monte Carlo error.

    Each is a `Run`, an id in the `store`, or the path or URL of a run's folder.
    """
    old, new = (run if isinstance(run, Run) else open_run(run, store) for run in (a, b))
    manifests = old._finished(), new._finished()
    grid = grid_scenarios(manifests[0].spec, old.tables)
    grid |= grid_scenarios(manifests[1].spec, new.tables)
    summary, shares_draws = figure_changes(
        (old.summary, new.summary), (manifests[0].spec, manifests[1].spec), grid
    )
    inputs, cells = _input_changes(old, new)
    return Comparison(
        a=old,
        b=new,
        spec=_spec_changes(old, new),
        environment=key_changes(_environment(manifests[0]), _environment(manifests[1])),
        warnings=_warning_changes(old, new),
        inputs=inputs,
        cells=cells,
        summary=summary,
        tables=pd.DataFrame(_table_changes(old, new), columns=["table", "change"], dtype="str"),
        shares_draws=shares_draws,
    )
