"""What every kind checks of a request to replay a path."""

from collections.abc import Collection, Mapping
from typing import NoReturn

from seawall_jobs.errors import InputError, check_known


def refuse_replay(kind: str, instead: str) -> NoReturn:
    raise InputError(f"A {kind} run simulates no paths, so there is none to replay. {instead}")


def check_choice(choice: Mapping[str, str], known: Mapping[str, Collection[str]]) -> None:
    """`known` has the names of each option that the kind takes: model, scenario or bank."""
    for option, name in choice.items():
        if option not in known:
            flags = " and ".join(f"--{each}" for each in known)
            raise InputError(f"The run has no {option}s to choose from. Choose with {flags}.")
        check_known([name], known[option], f"The run has no {option}")
