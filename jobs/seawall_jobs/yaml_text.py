"""YAML and JSON as people mean them, within limits.

PyYAML follows YAML 1.1, where `NO` is false, `010` is 8, `1e6` is text, and a repeated key quietly
replaces the first. Each of those would give a wrong number, so this loader differs on all four.
"""

import re
from typing import Any, ClassVar

import yaml

from seawall_jobs import limits
from seawall_jobs.errors import InputError
from seawall_jobs.redact import redact

_DIGITS = r"(?:0|[1-9][0-9_]*)"
_EXPONENT = r"[eE][-+]?[0-9]+"
_IMPLICIT = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": rf"[-+]?{_DIGITS}",
    "float": rf"[-+]?(?:(?:{_DIGITS}\.[0-9_]*|\.[0-9]+)(?:{_EXPONENT})?|{_DIGITS}{_EXPONENT})",
    "merge": r"<<",
}
_RESOLVERS = [(f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{x})$")) for tag, x in _IMPLICIT.items()]


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {None: _RESOLVERS}  # type: ignore[misc]


class _Dumper(yaml.SafeDumper):
    """Quotes text that either this loader or a standard one would take for something else."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        **yaml.SafeDumper.yaml_implicit_resolvers,
        None: _RESOLVERS,
    }


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    # Only double quotes carry every line break and control character through unchanged.
    return dumper.represent_scalar(
        "tag:yaml.org,2002:str", text, None if text.isprintable() else '"'
    )


_Dumper.add_representer(str, _represent_text)


def _check_size(text: str, origin: str) -> None:
    """Counts values and depth from the parser's events, before anything is built."""
    anchored: dict[str, tuple[int, int]] = {}
    # For each open collection: its anchor, the count before it, and the deepest level within it.
    opened: list[list[Any]] = []
    count = 0
    for event in yaml.parse(text, _Loader):
        size, height = 1, 0
        if isinstance(event, yaml.CollectionEndEvent):
            anchor, before, deepest = opened.pop()
            size, height = 0, deepest - len(opened)
            anchored[anchor] = count - before, height
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, count, 0])
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _, _ in opened):
                raise InputError(f"{origin}: the alias *{event.anchor} is inside its own anchor.")
            size, height = anchored.get(event.anchor or "", (1, 0))
        count += size
        if opened:
            opened[-1][2] = max(opened[-1][2], len(opened) + height)
        if len(opened) + height > limits.CONFIG_DEPTH:
            raise InputError(f"{origin} nests deeper than the limit of {limits.CONFIG_DEPTH}.")
        if count > limits.CONFIG_VALUES:
            raise InputError(
                f"{origin} holds more than the limit of {limits.CONFIG_VALUES:,} values, with its "
                "aliases written out. Put tables in files of their own."
            )


def _note_lines(node: yaml.Node, key: str, origin: str, lines: dict[str, int]) -> None:
    if isinstance(node, yaml.MappingNode):
        children = [(str(name.value), name, child) for name, child in node.value]
    elif isinstance(node, yaml.SequenceNode):
        children = [(str(index), child, child) for index, child in enumerate(node.value)]
    else:
        return
    seen = set()
    for name, marked, child in children:
        inner, line = f"{key}.{name}" if key else name, marked.start_mark.line + 1
        if name in seen:
            raise InputError(f"{origin}, line {line}: {inner} is also on line {lines[inner]}.")
        seen.add(name)
        lines[inner] = line
        _note_lines(child, inner, origin, lines)


def parse(text: str, origin: str) -> tuple[Any, dict[str, int]]:
    """The value that the text holds, and the line of each dotted key in it."""
    lines: dict[str, int] = {}
    if text.lstrip().startswith("{"):
        # JSON may be indented with tabs, and YAML may not.
        text = text.replace("\t", " ")
    try:
        _check_size(text, origin)
        loader = _Loader(text)
        if (node := loader.get_single_node()) is None:
            return None, lines
        _note_lines(node, "", origin, lines)
        return loader.construct_document(node), lines
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = " ".join(filter(None, (error.context, error.problem)))
        raise InputError(redact(f"{origin}{line}: this is not valid YAML: {problem}.")) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        raise InputError(redact(f"{origin}: this is not valid YAML: {error}")) from None


def dump(value: Any) -> str:
    """Text that `parse` reads back as the same value."""
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
