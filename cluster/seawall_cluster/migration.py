"""The spec that an earlier release stored, in the keys that ask for the same models today.

A replay builds its job again from the stored spec, and must find the models whose draws are stored.
"""

from typing import Any


def _with_released_pandemic_rule(config: dict[str, Any]) -> dict[str, Any]:
    """In 0.1, a `leave_out` that named some periods left out no others."""
    return config | {"keep_pandemic": bool(config.get("leave_out"))}


def _is_of_first_release(config: object) -> bool:
    """Whether 0.1 stored this config. Every later release writes `keep_pandemic` out."""
    return isinstance(config, dict) and "keep_pandemic" not in config


def migrated(spec: dict[str, Any]) -> dict[str, Any]:
    """A manifest's spec as today's code must read it. One that today's code stored is unchanged."""
    match spec:
        case {"kind": "study", "steps": dict(steps)}:
            return spec | {"steps": {name: migrated(step) for name, step in steps.items()}}
        case {"kind": "fecm", "rank": rank} if _is_of_first_release(spec):
            # Its trace test took the critical values from tables.
            return _with_released_pandemic_rule(spec) | {
                "rank": "thesis" if rank == "trace" else rank
            }
        case {"kind": "solvency", "macro": macro} if _is_of_first_release(macro):
            return spec | {"macro": _with_released_pandemic_rule(macro)}
    return spec
