"""Seeded random tables read back from any convention, and mangled files fail with a message."""

import random
from calendar import monthrange
from datetime import date

import pytest

from seawall_jobs.errors import InputError
from tests.jobs.tables.support import as_text, panel, records
from tests.jobs.tables.test_saved_copies import COPIES

NAMES = ["NA", "007", "Crédit Süd", "A, B & Co", 'The "Bank"', "=1+1", "x;y", "null", "Zeta"]
SPELLINGS = [
    lambda day: f"{day.year}Q{day.month // 3}",
    lambda day: f"Q{day.month // 3} {day.year}",
    lambda day: f"{day.year}-{day.month - 2:02}-01",
    *(f"{{:{form}}}".format for form in ("%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%d.%m.%y")),
]
WORKBOOKS = [name for name in COPIES if name.startswith(("xls", "ods"))]


def write_number(value, rng, decimal, thousands, negative):
    if value is None:
        return rng.choice(["", "NA", "N/A", ".", ":", "-", "#N/A", "null"])
    digits = f"{abs(value):,.2f}".translate({ord(","): thousands, ord("."): decimal})
    return negative.format(digits) if value < 0 else digits


@pytest.mark.parametrize("seed", range(300))
def test_a_random_table_reads_back(seed):
    rng = random.Random(seed)
    banks, start = rng.sample(NAMES, rng.randint(1, 5)), rng.randrange(1990 * 4, 2025 * 4)
    months = [(q // 4, q % 4 * 3 + 3) for q in range(start, start + rng.randint(3, 9))]
    days = [date(year, month, monthrange(year, month)[1]) for year, month in months]
    values = {
        (bank, day): round(rng.gauss(0, 10 ** rng.randint(0, 7)), 2) if rng.random() < 0.9 else None
        for bank in banks
        for day in days
    }
    values[banks[0], days[0]] = 1.5
    decimal, spell = rng.choice(".,"), rng.choice(SPELLINGS)
    thousands = rng.choice(["", " ", "\u00a0", "'", ".,".replace(decimal, "")])
    style = decimal, thousands, rng.choice(["-{}", "−{}", "({})"])
    cells = {place: write_number(value, rng, *style) for place, value in values.items()}
    rng.shuffle(days)
    rows = rng.choice(
        [
            [["Bank", "Date", "Deposits"], *([b, spell(d), c] for (b, d), c in cells.items())],
            [["Bank", *map(spell, days)], *([b, *(cells[b, d] for d in days)] for b in banks)],
            [["Date", *banks], *([spell(d), *(cells[b, d] for b in banks)] for d in days)],
        ]
    )
    rows = rng.choice([[], [["Deposits by bank"], []]]) + rows + rng.choice([[], [["Source: us"]]])
    text = as_text(rows, rng.choice(",;\t"), lineterminator=rng.choice(["\n", "\r\n"]))
    encodings = ["utf-8", "utf-8-sig", "utf-16", *([] if "−" in text else ["cp1252"])]
    assert panel(text.encode(rng.choice(encodings))).rows == sorted(
        (bank, SPELLINGS[0](day), value)
        for (bank, day), value in values.items()
        if value is not None
    )


def mangle(content, rng):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 5, 30, 10_000])
        pieces = [
            b"",
            rng.randbytes(1),
            data[at // 2 : at],
            rng.choice(b'" , ; \n 9 -'.split(b" ")),
        ]
        data[at : at + length] = rng.choice([*pieces, rng.randbytes(min(length, 5))])
    return bytes(data)


@pytest.mark.parametrize("name", COPIES)
def test_a_mangled_file_gives_a_sound_table_or_an_input_error(name):
    rng, content = random.Random(name), COPIES[name]()
    for attempt in range(4 if name in WORKBOOKS else 40):
        broken = mangle(content, rng)
        try:
            if attempt % 2:
                result = records(broken, keys=["bank"], time="optional", numbers=["deposits"])
            else:
                result = panel(broken, jumps=True)
        except InputError as error:
            assert "t.csv" in str(error)
        else:
            keys = [row[:-1] for row in result.rows]
            assert len(set(keys)) == len(keys) > 0
