"""Writing an audit as an HTML page with a picture for each check, and as CSV."""

import base64
import io
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from mscbench.analysis.charts.style import FAINT, PAPER_COLOURS
from mscbench.analysis.printing.formats import render
from mscbench.auditing.checks import MEANINGS, Finding
from mscbench.auditing.running import table_of

SIDES = {
    "origin": ("optimum at 0", "moved away"),
    "centre": ("optimum at the centre", "beside it"),
    "diagonal": ("optimum on the diagonal", "off the diagonal"),
    "axes": ("separable", "rotated"),
    "scale": ("f itself", "rescaled"),
    "rounding": ("exact", "six digits"),
    "failures": ("exact", "NaN in 5% of the calls"),
    "noise": ("exact", "slightly noisy"),
}
SHARES = {
    "repeat": "1 where two runs differ",
    "box": "share of points outside",
    "budget": "share of budget unspent",
}


def write_page(found: dict[str, list[Finding]], folder: Path) -> None:
    template = jinja2.Environment(autoescape=True).from_string(
        Path(__file__).with_suffix(".html").read_text("utf-8")
    )
    page = template.render(found=found, meanings=MEANINGS, picture=_picture)
    (folder / "index.html").write_text(page, encoding="utf-8")
    (folder / "audit.csv").write_text(render(table_of(found), "csv"), encoding="utf-8")


def _picture(finding: Finding) -> str:
    """Return the picture of a finding, as a PNG in base64."""
    figure = Figure(figsize=(3, 2.7), layout="constrained")
    axes, colour = figure.add_subplot(), PAPER_COLOURS[0 if finding.is_flagged else 1]
    if finding.check in SIDES:
        corner = min(map(min, finding.values))
        axes.axline((corner, corner), slope=1, color=FAINT, linewidth=0.8)
        axes.scatter(finding.values[0], finding.values[1], 12, colour)
        axes.set(xlabel=SIDES[finding.check][0], ylabel=finding.detail or SIDES[finding.check][1])
    else:
        axes.plot(sorted(finding.values[0]), ".", color=colour)
        axes.set(xlabel="runs, in order", ylabel=SHARES[finding.check], ylim=(-0.05, 1.05))
    axes.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    return base64.b64encode(picture.getvalue()).decode()
