"""Keeps credentials out of manifests, logs and reports."""

import os
import re

# A password may hold a slash, as an S3 secret often does. An @ in a plain path is no user.
_USER = re.compile(r"(?s)(?<=://)(?:[^/]*:.*|[^/]*)@")
_USER_IN_TEXT = re.compile(r"(?<=://)[^\s\"?]*@")
_QUERY_IN_TEXT = re.compile(r"(://[^\s\"?]*)\?[^\s\"]*|(://[^\n?]*)\?[^\s\"=]*=[^\s\"]*")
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


def redact_url(location: str) -> str:
    """One URL without its user, password and query, whatever they hold. A path stays as it is."""
    return _USER.sub("", location.partition("?")[0]) if "://" in location else location


def redact(text: str) -> str:
    """A message without credentials: neither those in URLs nor those in the environment."""
    for variable in _SECRET_VARIABLES:
        secret = os.environ.get(variable, "")
        if len(secret) >= _SHORTEST_SECRET:
            text = text.replace(secret, "***")
    return _QUERY_IN_TEXT.sub(r"\1\2", _USER_IN_TEXT.sub("", text))
