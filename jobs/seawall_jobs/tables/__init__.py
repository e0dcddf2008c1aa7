"""The one reader of tables, which every kind of job uses.

A config describes a table with a `Source` (`source`, `steps`). `gather` fetches the files, and a
job then asks `Inputs` for a panel, series, records or a matrix. A file takes this route:

    given         fetches its bytes, once                                       -> GivenFile
    formats/      unpacks them into a rectangle of text cells                   -> Grid
    sheets/       finds the header and the body, between titles and notes       -> Sheet
    layout/       finds the keys and time, and reshapes so that time runs down  -> Draft
    preparation/  stacks files, numbers the periods, names the banks, and runs the config's steps
    inputs        takes the columns that the job asked for, and runs checks/    -> Table, Reading

`preparation.pipeline.read` drives the middle four, and is the place to start reading. Cells stay
text until something needs their values. `parsing/` then parses a whole column, so that the column
can settle what 1,234 or 01/02/2024 means; `spellings/` knows how one number or date may be written.

Every value carries the number of its cell (`addresses`), so any message can point into the user's
file. `provenance` holds the files behind a table and the record of what was done to them, which
`description` puts into words. Jobs refuse a bad row with `refusals`, and count time with `periods`.
"""

from seawall_jobs.tables.description import describe_lines
from seawall_jobs.tables.given import GivenFile, gather
from seawall_jobs.tables.inputs import Inputs
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.reading import Reading, Table
from seawall_jobs.tables.source import Source

__all__ = [
    "Calendar",
    "GivenFile",
    "Inputs",
    "Reading",
    "Source",
    "Table",
    "describe_lines",
    "gather",
]
