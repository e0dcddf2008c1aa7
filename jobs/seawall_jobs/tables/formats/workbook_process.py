"""Prints one sheet of the workbook on standard input as JSON. Runs as a process of its own.

The workbook library lays a sheet out as a full rectangle and aborts when memory runs out, so one
far-away cell or a damaged length would otherwise end the caller. This script imports nothing of
the project, and so starts in a few hundredths of a second.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_FIGURE = re.compile(r"\W{0,3}\d[\d.,' \u00a0\u202f]*\W{0,3}")
_SHEET_PART = re.compile(r"worksheets/[^/]+\.xml$|^content\.xml$")
# Quick signs that a part may have the pattern, the pattern, and the same cell as text.
_HIDDEN_ERRORS = (
    ([b' t="e"'], re.compile(rb'(<(?:\w+:)?c\b[^<>]*) t="e"'), rb'\1 t="str"'),
    (
        [b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>"],
        re.compile(
            rb'(<c(?: [rs]="\w+")*)(?: t="n")?><f\b[^<>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
        ),
        rb'\1 t="str"><v>=\2</v></c>',
    ),
    (
        [b'value-type="error"'],
        re.compile(rb' office:string-value="" calcext:value-type="error"'),
        b"",
    ),
)


def _cap_memory(most_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _holds_numbers(sheet: CalamineSheet) -> bool:
    """Whether a row near the top has a number beside another cell, as no cover page has."""
    for row in sheet.to_python(nrows=200) if sheet.height else []:
        cells = [cell for cell in row if cell != ""]
        if any(type(cell) in (int, float) or _FIGURE.fullmatch(str(cell)) for cell in cells[1:]):
            return True
    return False


def _text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _with_errors_as_text(content: bytes) -> bytes:
    """The workbook with #REF!, and any formula that was never calculated, rewritten as text.

    The library would read them as blanks, and so as missing values.
    """
    if not content.startswith(b"PK"):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    changed = {}
    for name in filter(_SHEET_PART.search, archive.namelist()):
        part = original = archive.read(name)
        for signs, pattern, replacement in _HIDDEN_ERRORS:
            if any(sign in part for sign in signs):
                part = pattern.sub(replacement, part)
        if part != original:
            changed[name] = part
    if not changed:
        return content
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in archive.namelist():
            target.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()


def _match_sheets(workbook: CalamineWorkbook, name: str | None) -> tuple[list[str], list[str]]:
    """The sheets that may be the one meant, and those to offer if that is not settled."""
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if name in names:
        return [name], names
    if name is not None:
        folded = name.strip().casefold()
        return [other for other in names if other.strip().casefold() == folded], names
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if len(names) > 1:
        names = [x for x in names if _holds_numbers(workbook.get_sheet_by_name(x))] or names
    return names, names


def _read(content: bytes, name: str | None, most_cells: int) -> dict[str, Any]:
    """The answer for `workbooks.load_workbook`: the cells, `choices` of sheet, or `too_large`."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(content)))
    matches, choices = _match_sheets(workbook, name)
    if len(matches) != 1:
        return {"choices": choices}
    sheet = workbook.get_sheet_by_name(matches[0])
    height, width = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
    if height * width > most_cells:
        return {"too_large": [height, width]}
    rows = sheet.to_python(skip_empty_area=False) if height else []
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        # A name merged down several rows belongs to each of them; an amount does not.
        if top < height and left < width and isinstance(rows[top][left], str):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    cells = [cell for column in zip(*rows, strict=True) for cell in column]
    return {
        "sheet": matches[0],
        "height": len(rows),
        "text": [_text(cell) for cell in cells],
        "stored_as_number": "".join("1" if type(cell) in (int, float) else "0" for cell in cells),
    }


def main() -> None:
    request = json.loads(sys.argv[1])
    _cap_memory(request["memory"])
    print(json.dumps(_read(sys.stdin.buffer.read(), request["sheet"], request["cells"])))


if __name__ == "__main__":
    main()
