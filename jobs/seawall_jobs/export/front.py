"""What stands before the tables: the findings, the assumptions and where the numbers came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from seawall_jobs.report import Report
from seawall_jobs.tables import describe_lines

Pairs = list[tuple[str, Any]]


@dataclass(frozen=True)
class FrontMatter:
    """The front matter of an export. Each list becomes a sheet or a file of two columns."""

    title: str
    about: Pairs
    config: Pairs
    provenance: Pairs


def front_matter(report: Report, manifest: Mapping[str, Any]) -> FrontMatter:
    """Collects the front matter from a run's report and manifest."""
    spec = manifest["spec"]
    sections = {
        "Run": [manifest["run_id"]],
        "Amounts in": [spec["unit"]] if spec.get("unit") else [],
        "Warnings": [notice["message"] for notice in manifest["warnings"]] or ["None."],
        "Findings": report.findings,
        "Notes": spec.get("notes", ()),
        "Assumptions": report.assumptions,
    }
    for name, part in report.parts.items():
        sections |= {f"{name}: findings": part.findings, f"{name}: assumptions": part.assumptions}
    about = [(section, text) for section, texts in sections.items() for text in texts]
    return FrontMatter(report.title, about, list(_flatten(spec)), list(_provenance(manifest)))


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each nested value under its dotted key, as `--set` takes it. Empty lists have none."""
    if isinstance(value, Mapping | list):
        if key and value == {}:
            yield key, "{}"  # A step such as `log`, or a model, says something by being there.
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _flatten(item, f"{key}.{name}" if key else str(name))
    else:
        yield key, "null" if value is None else value


def _provenance(manifest: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key in "run_id", "kind", "created_at", "finished_at", "release", "runner", "environment":
        yield from _flatten(manifest[key], key)
    for key, reading in manifest["readings"].items():
        yield from ((f"reading of {key}", line) for line in describe_lines(reading))
    for name, file in manifest["inputs"].items():
        yield f"SHA-256 of inputs/{name}", file["sha256"]
    for name, file in manifest["results"].items():
        yield f"SHA-256 of results/{name}.parquet", file["sha256"]
