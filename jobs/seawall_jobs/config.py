"""From a config file or mapping to a checked spec."""

import codecs
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import fsspec
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from seawall_jobs import limits, yaml_text
from seawall_jobs.errors import InputError, listing
from seawall_jobs.kinds import KINDS, find_kind
from seawall_jobs.redact import redact, redact_url
from seawall_jobs.spec import BaseSpec
from seawall_jobs.strict import Strict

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


def _parts(base: type[Strict] = Strict) -> Iterator[type[Strict]]:
    for part in base.__subclasses__():
        yield part
        yield from _parts(part)


def _meaning(name: str, beside: Mapping[str, Any]) -> str:
    """What a required key is for, if the keys beside it leave no doubt."""
    meanings = set()
    for part in _parts():
        fields = {field.alias or own: field for own, field in part.model_fields.items()}
        if name in fields and fields[name].is_required() and fields.keys() >= beside.keys():
            meanings.add(" ".join((fields[name].description or "").split()))
    return meanings.pop() if len(meanings) == 1 else ""


def _as_fraction(found: str | float, bounds: Mapping[str, Any]) -> str:
    """Advice for a value that looks like a percentage."""
    if isinstance(found, str):
        written = re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*%\s*", found)
        percent = float(written[1]) if written else None
    else:
        is_above = bounds.get("le", bounds.get("lt", 2)) <= 1 < found <= 100
        is_below = bounds.get("ge", bounds.get("gt")) == -1 and -100 <= found < -1
        percent = found if is_above or is_below else None
    if percent is None:
        return ""
    return f" Rates are fractions: write {percent / 100:g} for {percent:g}%."


def _explain(mistake: ErrorDetails, key: str) -> str:
    if mistake["type"] == "unknown_key":
        return f"{key} is not a key. {mistake['ctx']['hint']}"
    if mistake["type"] == "missing":
        beside = mistake["input"]
        meaning = _meaning(str(mistake["loc"][-1]), beside) if isinstance(beside, Mapping) else ""
        return f"{key} is missing. Add it. {meaning}".rstrip()
    text = re.sub(r"^Value error, ", "", mistake["msg"])
    text = re.sub(r"^(Input|Tuple|String|Dictionary) should", "it should", text)
    text = re.sub(r"valid dictionary( or instance of \w+)?", "mapping of keys to values", text)
    text = text.replace("valid tuple", "list").replace(" after validation", "")
    text = re.sub(r", unable to parse string as an? \w+", "", text)
    text += "" if text.endswith((".", "?")) else "."
    found = mistake["input"]
    if not isinstance(found, str | int | float):
        return f"{key}: {text}" if key else text
    if not isinstance(found, str) or mistake["type"] == "float_parsing":
        text += _as_fraction(found, mistake.get("ctx", {}))
    return f"{key} is {repr(found)[:80]}: {text}"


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
            place = key.rpartition(".")[0] if mistake["type"] == "missing" else key
            line = f", line {lines[place]}" if lines and place in lines else ""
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
