"""How column names are compared, and the usual names of the columns that play a part."""

import unicodedata
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc


def fold(name: str) -> str:
    """The name without case, accents, spaces, underscores and hyphens."""
    if not name.isascii():
        letters = unicodedata.normalize("NFKD", name)
        name = "".join(
            letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf")
        )
    return "".join(name.casefold().split()).replace("_", "").replace("-", "")


def fold_all(names: pa.Array) -> pa.Array:
    """As `fold`, and without a last full stop, for many names whose spaces are already plain."""
    names = pc.utf8_rtrim(names, ".")
    if not pc.all(pc.string_is_ascii(names)).as_py():
        return pa.array([fold(name) for name in names.to_pylist()], pa.string())
    for mark in " _-":
        names = pc.replace_substring(names, mark, "")
    return pc.ascii_lower(names)


def tidy_names(names: pa.Array) -> pa.Array:
    """One spelling of names that look the same, or that a CSV file wrapped as `="007"`."""
    if not pc.any(pc.match_substring_regex(names, r'[^ -~]|  |"')).as_py():
        return names
    composed = [name and unicodedata.normalize("NFC", name) for name in names.to_pylist()]
    names = pc.replace_substring_regex(pa.array(composed, pa.string()), '^=?"([^"]*)"$', r"\1")
    return pc.replace_substring_regex(names, r"[\s\x{a0}]{2,}|[\t\r\n\x{a0}]", " ")


def _words(text: str) -> tuple[str, ...]:
    return tuple(fold(word) for word in text.split())


# In order of preference. Not `banka`, which is also what Bank A folds to.
SYNONYMS = {
    "bank": _words(
        "bank bank_name institution_name institution entity entity_name firm company lender "
        "disclosure_legal_name legal_name banco banque banca ticker symbol name bank_id "
        "bank_code id_rssd rssd rssd_id lei lei_code cert id"
    ),
    "time": _words(
        "time date period time_period observation_date sasdate report_date reporting_date "
        "reference_date as_of_date as_of period_end quarter_end month_end repdte datetime "
        "timestamp fecha datum data periode periodo quarter qtr month week year fiscal_year "
        "jahr ano annee anno day step t"
    ),
    "scenario": _words("scenario scenario_name scenario_id"),
    "sector": _words("sector sector_name segment portfolio loan_type asset_class"),
    "variable": _words("variable variable_name series series_name item indicator measure metric"),
    "value": _words("value obs_value values amount"),
    "target": _words("target acquired bank predecessor from"),
    "acquirer": _words("acquirer successor buyer into to"),
}
KEY_WORDS = frozenset(
    word for role in ("bank", "time", "scenario", "sector", "variable") for word in SYNONYMS[role]
) - {"t", "data"} | {"target", "acquirer"}
CODE_ROWS = frozenset(_words("factors transform tcode tcodes"))
ROW_NUMBERS = frozenset(_words("# no no. nr nr. n row index obs"))
TOTALS = frozenset(
    _words(
        "total totals grand_total subtotal sum all_banks total_banks all_institutions average mean "
        "median banking_sector banking_system total_sector total_system sector_total system_total "
        "totale totaal total_general gesamt insgesamt summe ukupno razem celkem итого 合计 合計"
    )
)
# Not NFKC, which would also make the footnote mark of 120¹ a digit.
FULL_WIDTH = {chr(ord(mark) + 0xFEE0): mark for mark in "0123456789+-.,%()/:$QHM"}

# A download of one share's prices, in the languages of the vendors' larger sites.
CLOSES = _words(
    "adj_close adjusted_close close close/last price last ultimo zuletzt dernier cierre"
)
HIGHS = _words("high maximo maxima massimo hoch plus_haut")
LOWS = _words("low minimo minima tief plus_bas")


def first_of(words: Iterable[str], folded: dict[str, str]) -> str | None:
    """The column for the first of the words that has one, given columns by folded name."""
    return next((folded[word] for word in words if word in folded), None)
