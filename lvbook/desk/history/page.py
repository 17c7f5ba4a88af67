"""A history's page and its table. Its days' reports share one copy of Plotly, which is most of their size."""

import base64
import hashlib
import re

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from lvbook.desk.report.page import plotly_script
from lvbook.support.files import plain
from lvbook.surface.summary import share

PLOTLY = "plotly.min.js"
FILES = (PLOTLY, "history.csv", "history.html")


def files(table: pd.DataFrame) -> dict[str, str]:
    """The content of each of `FILES`."""
    environment = Environment(loader=PackageLoader("lvbook.desk", "."), autoescape=True, undefined=StrictUndefined)
    script = environment.get_template("history/history.js").render()
    html = environment.get_template("history/history.html").render(
        rows=plain(table.to_dict("records")),
        share=share,
        script=script,
        hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    # A spreadsheet would run text that begins as a formula does, and may begin a cell at a semicolon.
    guarded = table.replace(r"(^|;)(\s*[=+\-@])", r"\1'\2", regex=True)
    return dict(zip(FILES, (plotly_script(), guarded.to_csv(index=False, lineterminator="\n"), html), strict=True))


def sharing_plotly(report: str) -> str:
    """A day's report, which takes Plotly from the folder above it, and has no link to the grid that it lacks."""
    report = report.replace(f"<script>{plotly_script()}</script>", f'<script src="../{PLOTLY}"></script>')
    return re.sub('<dt><a href="local_vol.csv">.*?</dd>', "", report.replace("script-src", "script-src 'self'", 1))
