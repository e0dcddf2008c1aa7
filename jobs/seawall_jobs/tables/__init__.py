"""The one reader of tables, which every kind of job uses.

A table passes through these modules in turn:

    given      fetches its bytes
    formats    unpacks them into a grid of text cells (delimited, workbooks, structured)
    header     finds the header and the body, and leaves out titles and notes (headings)
    layout     finds the keys and time, and turns the table so that time runs down
    prepare    applies the config's steps (series, combine)
    inputs     takes what the job asked for, and checks it (checks, units)

Every value carries the number of its cell, so any message can point into the user's file.
"""

from seawall_jobs.tables.given import GivenFile, gather
from seawall_jobs.tables.inputs import Inputs
from seawall_jobs.tables.periods import Calendar
from seawall_jobs.tables.reading import Reading, Table, describe_lines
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
