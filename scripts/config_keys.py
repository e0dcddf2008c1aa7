"""Writes docs/config-keys.md from the specs: `python scripts/config_keys.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jobs.kinds import KINDS, find_kind

PAGE = Path(__file__).parents[1] / "docs" / "config-keys.md"
_WORDS = {
    "string": "text",
    "integer": "whole number",
    "number": "number",
    "boolean": "true or false",
}


def _takes(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "anyOf" in schema:
        return " or ".join(
            dict.fromkeys(_takes(x) for x in schema["anyOf"] if x.get("type") != "null")
        )
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if schema.get("type") == "array":
        return f"list of {_takes(schema.get('items') or schema['prefixItems'][0])}"
    if schema.get("type") == "object":
        values = schema.get("additionalProperties")
        return f"names to {_takes(values)}" if isinstance(values, dict) else "mapping"
    return _WORDS.get(schema.get("type", ""), "any value")


def _section(title: str, schema: dict[str, Any]) -> Iterator[str]:
    yield f"\n## {title}\n\n{' '.join(schema.get('description', '').split())}\n"
    yield "| key | takes | default | meaning |\n| --- | --- | --- | --- |"
    for key, field in schema["properties"].items():
        default = "" if field.get("default") in (None, []) else f"`{json.dumps(field['default'])}`"
        default = "required" if key in schema.get("required", ()) else default.replace('"', "")
        yield (
            f"| `{key}` | {_takes(field)} | {default} | "
            f"{' '.join(field.get('description', '').split())} |"
        )


def page() -> str:
    lines = [
        "# Config keys\n\nEvery key, generated from the specs by `python scripts/config_keys.py`."
    ]
    parts = {}
    for kind in KINDS:
        schema = find_kind(kind).spec.model_json_schema()
        lines += _section(f"kind: {kind}", schema)
        parts |= schema["$defs"]
    for name, part in sorted(parts.items()):
        lines += _section(name, part)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
