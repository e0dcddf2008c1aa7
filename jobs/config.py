"""From a config file or mapping to a checked spec."""

import codecs
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import fsspec
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from jobs import limits, yaml_text
from jobs.errors import InputError, listing
from jobs.kinds import KINDS, find_kind
from jobs.redact import redact, redact_url
from jobs.spec import BaseSpec

Config: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
_MOST_MISTAKES = 8


def _read(location: str) -> str:
    origin = redact_url(location)
    try:
        opened = (
            fsspec.open(location) if "://" in location else Path(location).expanduser().open("rb")
        )
        with opened as stream:
            content = stream.read(limits.CONFIG_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no config {origin}. `seawall init KIND` writes one.") from None
    except Exception as error:  # Each file system has exceptions of its own.
        raise InputError(redact(f"Cannot read the config {origin}: {error}")) from None
    if len(content) > limits.CONFIG_BYTES:
        raise InputError(
            f"{origin} is larger than the limit of {limits.CONFIG_BYTES // 2**20} MiB for a "
            "config. Put tables in files of their own."
        )
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{origin} is not text in UTF-8. Save the config as that.") from None


def parse_overrides(settings: Sequence[str]) -> dict[str, Any]:
    """The keys and values of `--set KEY=VALUE` arguments."""
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (key.strip() and equals):
            raise InputError(redact(f"--set takes KEY=VALUE, as in paths=1000, not {setting!r}."))
        overrides[key.strip()] = yaml_text.parse(text, f"--set {key}")[0]
    return overrides


def _overridden(holder: Any, parts: Sequence[str], value: Any, key: str) -> Any:
    """A copy of the holder with one value replaced, so that an alias's twin keeps its own."""
    if not parts:
        return value
    if isinstance(holder, list | tuple):
        if not (parts[0].isdecimal() and int(parts[0]) < len(holder)):
            raise InputError(f"Cannot set {key}: the list has items 0 to {len(holder) - 1}.")
        items, index = list(holder), int(parts[0])
        items[index] = _overridden(items[index], parts[1:], value, key)
        return items
    if holder is not None and not isinstance(holder, Mapping):
        # A bare path is short for a mapping with `path`, to which options can be added.
        holder = {"path": holder}
    mapping = {str(name): item for name, item in (holder or {}).items()}
    # A name may have dots of its own.
    spans = [n for n in range(1, len(parts) + 1) if ".".join(parts[:n]) in mapping]
    span = spans[0] if spans else 1
    name = ".".join(parts[:span])
    if value is None and span == len(parts) and name in mapping:
        del mapping[name]
        return mapping
    return mapping | {name: _overridden(mapping.get(name), parts[span:], value, key)}


def _key_of(mistake: ErrorDetails, raw: Any) -> str:
    """The dotted key of a mistake, without the names that pydantic gives to a union's branches."""
    parts = []
    for part in mistake["loc"]:
        places = range(len(raw)) if isinstance(raw, list | tuple) else ()
        if part in (raw if isinstance(raw, Mapping) else places):
            raw = raw[part]
        elif not (mistake["type"] == "missing" and part == mistake["loc"][-1]):
            continue
        parts.append(str(part))
    if mistake["type"] == "unknown_key":
        parts.append(mistake["ctx"]["key"])
    return ".".join(parts)


def _explain(mistake: ErrorDetails, key: str) -> str:
    if mistake["type"] == "unknown_key":
        return f"{key} is not a key. {mistake['ctx']['hint']}"
    if mistake["type"] == "missing":
        return f"{key} is missing. Add it."
    text = re.sub(r"^Value error, ", "", mistake["msg"])
    text = re.sub(r"^(Input|Tuple|String|Dictionary) should", "it should", text)
    text = re.sub(r"valid dictionary( or instance of \w+)?", "mapping of keys to values", text)
    text = text.replace("valid tuple", "list").replace(" after validation", "").rstrip(".?")
    found = mistake["input"]
    if not isinstance(found, str | int | float):
        return f"{key}: {text}." if key else f"{text}."
    limit = mistake.get("ctx", {}).get("le", 2)
    if isinstance(found, int | float) and limit <= 1 < found <= 100:
        text += f". Rates are fractions: write {found / 100:g} for {found:g}%"
    return f"{key} is {repr(found)[:80]}: {text}."


def validate(raw: Any, origin: str, lines: Mapping[str, int] | None = None) -> BaseSpec:
    """The spec of a parsed config, or one error that lists its mistakes."""
    if not isinstance(raw, Mapping):
        raise InputError(
            f"{origin} is not a config: it should have keys such as `kind` and `data`."
        )
    if "kind" not in raw:
        raise InputError(f"{origin}: kind is missing. Add one of: {listing(list(KINDS))}.")
    try:
        return find_kind(raw["kind"]).spec.model_validate(raw)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    except ValidationError as error:
        found = error.errors()
    # Of a union's complaints about one value, "it is not of my type" says the least.
    mistakes: dict[str, ErrorDetails] = {}
    for mistake in sorted(found, key=lambda mistake: mistake["type"].endswith("_type")):
        mistakes.setdefault(_key_of(mistake, raw), mistake)
    messages = []
    for key, mistake in mistakes.items():
        # A mistake inside a value says more than the value's not being of another shape.
        if not any(other.startswith(f"{key}.") for other in mistakes):
            line = f", line {lines[key]}" if lines and key in lines else ""
            messages.append(f"{origin}{line}: {_explain(mistake, key)}")
    raise InputError(redact("\n".join(messages[:_MOST_MISTAKES])))


def load(config: Config, overrides: Mapping[str, Any] | None = None) -> tuple[BaseSpec, str]:
    """The spec, and the folder where its relative paths start."""
    raw: Any
    lines: dict[str, int]
    if isinstance(config, Mapping):
        raw, origin, lines, folder = config, "The config", {}, "."
    else:
        location = os.fspath(config)
        origin = redact_url(location)
        raw, lines = yaml_text.parse(_read(location), origin)
        folder = location.rpartition("/")[0] if "://" in location else str(Path(location).parent)
    if isinstance(raw, Mapping):
        for key, value in (overrides or {}).items():
            raw = _overridden(raw, key.split("."), value, key)
            lines = {name: n for name, n in lines.items() if not f"{name}.".startswith(f"{key}.")}
    return validate(raw, origin, lines), folder
