"""Keeps credentials out of manifests, logs and reports."""

import os
import re

_USER_INFO = re.compile(r"(?<=://)[^\s'\"?]*@")
_QUERY = re.compile(r"(://[^\s'\"?]*)\?[^\s'\"]*")
_SECRET_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "FSSPEC_S3_KEY",
    "FSSPEC_S3_SECRET",
    "FSSPEC_S3_TOKEN",
    "RAY_AUTH_TOKEN",
)
# A shorter value would match ordinary words.
_SHORTEST_SECRET = 6


def redact_urls(text: str) -> str:
    """The text without the user, password and query of any URL in it."""
    return _QUERY.sub(r"\1", _USER_INFO.sub("", text))


def redact(text: str) -> str:
    """A message without credentials: neither those in URLs nor those in the environment."""
    for variable in _SECRET_VARIABLES:
        secret = os.environ.get(variable, "")
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "***")
    return redact_urls(text)
