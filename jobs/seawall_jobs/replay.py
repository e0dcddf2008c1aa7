"""What every kind checks of a request to replay a path."""

from collections.abc import Collection, Mapping
from typing import NoReturn

from seawall_jobs.errors import InputError, check_known


def refuse_replay(kind: str, instead: str) -> NoReturn:
    """Refuses for a kind without paths. `instead` is a sentence on what the user can do."""
    raise InputError(f"A {kind} run simulates no paths, so there is none to replay. {instead}")


def check_choice(choice: Mapping[str, str], known: Mapping[str, Collection[str]]) -> None:
    """Refuses an option that the kind does not take, or a name that the run does not have.

    Args:
        choice: The name that the user gave for each option: `model`, `scenario` or `bank`.
        known: The run's names for each option that the kind takes.
    """
    for option, name in choice.items():
        if option not in known:
            flags = " and ".join(f"--{known_option}" for known_option in known)
            raise InputError(f"The run has no {option}s to choose from. Choose with {flags}.")
        check_known([name], known[option], f"The run has no {option}")
