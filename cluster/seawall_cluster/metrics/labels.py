"""Text from a store, made fit to be a label."""

from seawall_cluster.identity import sha256
from seawall_jobs.kinds import KINDS
from seawall_jobs.redact import redact

OTHER_KIND = "other"
KIND_LABELS = (*KINDS, OTHER_KIND)
LONGEST_LABEL = 120


def label(text: str) -> str:
    """Short and without credentials. Long texts that differ stay different."""
    content = redact(text).encode(errors="replace")
    text = content.decode()
    if len(text) <= LONGEST_LABEL:
        return text
    return f"{text[: LONGEST_LABEL - 9]}~{sha256(content)[:8]}"


def kind_label(kind: str | None) -> str:
    return kind if kind in KINDS else OTHER_KIND
