"""A report as one HTML file, which needs no network and runs no script."""

import functools
import io
import itertools
import re
import threading
import warnings
from collections.abc import Mapping
from typing import Any

import jinja2
from markupsafe import Markup

from seawall_jobs.report import Chart, Report
from seawall_jobs.report.drawing import GREY, INK
from seawall_jobs.tables import describe_lines

_WIDTH_INCHES = 9.0
_LONGEST_LEAD_IN = 20
_STYLE: Any = {
    # Text stays text, and a name with dollar signs is not mathematics.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "seawall",
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    # To place a title or a label by itself, matplotlib lays out every tick again at each pass.
    "axes.titley": 1.0,
    # Each tick has its whole value: a factor or an offset over the axis would lie under the title.
    "axes.formatter.limits": (-99, 99),
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
    "lines.linewidth": 1.5,
}
# matplotlib's settings are global.
_DRAWING = threading.Lock()


def svg(chart: Chart) -> Markup:
    """Draws a chart as an element of the page."""
    from matplotlib import style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    buffer = io.StringIO()
    with _DRAWING, style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with fonts that matplotlib need not have.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure((_WIDTH_INCHES, chart.height), layout="constrained")
        chart.draw(figure)
        for axis in (x for axes in figure.axes for x in (axes.xaxis, axes.yaxis)):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        # Unlike savefig, this draws the figure only once.
        FigureCanvasSVG(figure).print_svg(buffer, metadata=metadata)
    opening, _, body = buffer.getvalue().partition("<svg")[2].partition(">")
    box = re.findall(r'viewBox="[^"]*"', opening)[0]
    return Markup(f'<svg role="img" {box} aria-label="{{}}">').format(chart.title) + Markup(body)


def _prose(text: str) -> Markup:
    """Escapes a message, and sets what it has between backticks, a config's keys, as code."""
    parts = re.split(r"`([^`]+)`", text)
    shapes = itertools.cycle((Markup("{}"), Markup("<code>{}</code>")))
    return Markup("").join(shape.format(part) for shape, part in zip(shapes, parts, strict=False))


def _bold_lead_in(text: str, mark: str) -> Markup:
    """Sets a text's opening words in bold, up to `mark`, if they are few."""
    lead, separator, rest = text.partition(mark)
    if not separator or len(lead) > _LONGEST_LEAD_IN:
        return _prose(text)
    return Markup("<b>{}</b>{}").format(lead + mark, _prose(rest))


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seawall_jobs.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": _prose, "bold_lead_in": _bold_lead_in}
    return environment.get_template("page.html")


def render(report: Report, manifest: Mapping[str, Any], charts: bool = True) -> str:
    """The HTML of a run's report. Without `charts`, it says how to have them drawn."""
    return _template().render(
        report=report, run=manifest, draws_charts=charts, svg=svg, describe=describe_lines
    )
