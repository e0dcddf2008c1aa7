"""Text from a store, made fit to be a label."""

from seawall_cluster.identity import sha256
from seawall_jobs.kinds import KINDS
from seawall_jobs.redact import redact

OTHER_KIND = "other"
KIND_LABELS = (*KINDS, OTHER_KIND)
MAX_LABEL_LENGTH = 120


def label(text: str) -> str:
    """A text as a label: short, and without credentials. Long texts that differ stay different."""
    content = redact(text).encode(errors="replace")
    text = content.decode()
    if len(text) <= MAX_LABEL_LENGTH:
        return text
    return f"{text[: MAX_LABEL_LENGTH - 9]}~{sha256(content)[:8]}"


def kind_label(kind: str | None) -> str:
    """A kind as a label. Kinds that this release does not know share one, to bound the series."""
    return kind if kind in KINDS else OTHER_KIND
