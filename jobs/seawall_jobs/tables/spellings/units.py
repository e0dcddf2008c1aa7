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
    "RSD|LTL|TRY|RUB|UAH|BRL|MXN|ZAR|"
    "ARS|CLP|COP|IDR|ILS|KES|MYR|NGN|PHP|PKR|SAR|AED|THB|TWD|VND"
)
_CURRENCY = re.compile(
    rf"(?<![A-Z])(?:{_CODES})(?![A-Z])|[A-Z]{{0,2}}\$|[€£¥]|\b(?i:euros?|us dollars?)\b"
)
# Under Currency may stand amounts of notes and coins. Three digits are an ISO code.
_NO_CURRENCY = re.compile(r"n/?a|none|(?![0-9]{3}$)[-0-9., ]*", re.IGNORECASE)
# A multiplier of one letter that is joined to its currency, as in TEUR, MSEK and $B.
_JOINED_SIZE = re.compile(rf"\b[TKkM](?=(?:{_CODES})\b)|(?<=[$€£¥]) ?[Bb]\b")
_SIZE_OF_LETTER = {"T": "thousands", "K": "thousands", "M": "millions", "B": "billions"}
_SAME_CURRENCY = {"$": "USD", "U$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
_SAME_CURRENCY |= {"EURO": "EUR", "EUROS": "EUR", "US DOLLAR": "USD", "US DOLLARS": "USD"}


class Unit(NamedTuple):
    """What a file says that its amounts are in. A part that it does not state is empty."""

    currency: str = ""
    size: str = ""

    def __or__(self, other: "Unit") -> "Unit":
        return Unit(self.currency or other.currency, self.size or other.size)


def is_only_a_currency(text: str) -> bool:
    """Whether the text is a currency, with any multiplier, and nothing else."""
    rest, count = _CURRENCY.subn(" ", _JOINED_SIZE.sub(" ", text))
    return count > 0 and not re.search(r"\w", _SIZE.sub(" ", rest))


def parse_unit(text: str, label: str = "") -> Unit:
    """The unit that a cell states. `label` is the folded name of its row or column."""
    text = _JOINED_SIZE.sub(lambda letter: f" {_SIZE_OF_LETTER[letter[0][-1].upper()]} ", text)
    currency = _CURRENCY.search(text)
    code = currency[0].upper() if currency else ""
    size = _SIZE.search(_CURRENCY.sub(" ", text))
    size_name = (size.lastgroup or "") if size else ""
    if label in CURRENCY_LABELS and not code and not _NO_CURRENCY.fullmatch(text):
        code = "GBX" if text == "GBp" else text.upper()  # London quotes shares in pence.
    if label in MULTIPLIER_LABELS:
        if re.fullmatch(r"[0-9][0-9,]*(\.0*)?([eE]\+?[0-9]{1,2})?", text):
            size_name = _SIZE_OF_NUMBER.get(
                int(float(text.replace(",", ""))), f"multiples of {text}"
            )
        elif fold(text) in ("one", "ones", "unit", "units", "eins"):
            size_name = "units"
    return Unit(_SAME_CURRENCY.get(code, code), size_name)
