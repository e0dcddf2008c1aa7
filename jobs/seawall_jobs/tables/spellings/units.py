"""The ways in which people state a currency and a multiplier, such as `EUR m` or `$000s`."""

import re
from typing import NamedTuple

from seawall_jobs.tables.names import CURRENCY_LABELS, MULTIPLIER_LABELS, fold

_SIZES = {
    "thousands": "k|th|ths|tsd|thousands?|tausend|000s?",
    "millions": "m|mn|mm|mln|mio|millions?|millionen",
    "billions": "bn|bln|mrd|billions?|milliarden",
    "trillions": "tn|trn|trillions?",
}
_SIZE = re.compile(
    "|".join(rf"(?<![^\W_])(?P<{size}>{words})(?![^\W_])" for size, words in _SIZES.items()),
    re.IGNORECASE,
)
# A multiplier may be a factor, or as in SDMX a power of ten.
_SIZE_OF_NUMBER = {0: "units", 1: "units"} | {
    number: size for n, size in enumerate(_SIZES, 1) for number in (3 * n, 1000**n)
}
_CODES = (
    "USD|EUR|GBP|JPY|CHF|AUD|CAD|NZD|CNY|HKD|SGD|KRW|INR|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|BGN|HRK|"
    "RSD|LTL|TRY|RUB|UAH|BRL|MXN|ZAR"
)
_CURRENCY = re.compile(
    rf"(?<![A-Z])(?:{_CODES})(?![A-Z])|[A-Z]{{0,2}}\$|[€£¥]|\b(?i:euros?|us dollars?)\b"
)
_SAME_CURRENCY = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
_SAME_CURRENCY |= {"EURO": "EUR", "EUROS": "EUR", "US DOLLAR": "USD", "US DOLLARS": "USD"}


class Unit(NamedTuple):
    """What a file says that its amounts are in. A part that it does not state is empty."""

    currency: str = ""
    size: str = ""

    def __or__(self, other: "Unit") -> "Unit":
        return Unit(self.currency or other.currency, self.size or other.size)


def parse_unit(text: str, label: str = "") -> Unit:
    """The unit that a cell states. `label` is the folded name of its row or column."""
    currency = _CURRENCY.search(text)
    code = currency[0].upper() if currency else ""
    size = _SIZE.search(_CURRENCY.sub(" ", text))
    size_name = (size.lastgroup or "") if size else ""
    if label in CURRENCY_LABELS and not code and fold(text) not in ("na", "n/a", "none"):
        code = text.upper()
    if label in MULTIPLIER_LABELS:
        if re.fullmatch(r"[0-9][0-9,]*(\.0*)?([eE]\+?[0-9]{1,2})?", text):
            size_name = _SIZE_OF_NUMBER.get(
                int(float(text.replace(",", ""))), f"multiples of {text}"
            )
        elif fold(text) in ("one", "ones", "unit", "units", "eins"):
            size_name = "units"
    return Unit(_SAME_CURRENCY.get(code, code), size_name)
