"""The HTML report of one calibration."""

import base64
import hashlib
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from jinja2 import Environment, StrictUndefined

from lvbook.desk.report import data, tables
from lvbook.market.quotes import OPTION, Quotes
from lvbook.support.errors import InputError
from lvbook.surface import Surface, resolution, summary

ROWS_LISTED = 12  # the rows that a list of quotes shows before the reader asks for more
SCRIPTS = ("report_common.js", "report_plots.js", "report_lists.js", "report.js")


def page(surface: Surface, quotes: Quotes, table: pd.DataFrame) -> str:
    """One page that needs no outside resource. Text in it is escaped, and only its own scripts may run."""
    metrics, terms, original = surface.metrics, surface.term_structure(), quotes.original
    tick = metrics["tick"] if "tick" in metrics else resolution.tick(quotes)
    judged = tables.judged(completed(table, surface, quotes), quotes, tick, metrics.get("vol_points_limit"))
    dropped = tables.dropped(original)
    scripts = [_plotly(), "\n".join(map(_source, SCRIPTS))]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_source("report.html")).render(
        metrics=metrics,
        verdict=summary.verdict(metrics),
        rule=summary.rule(metrics),
        lines=summary.lines(metrics),
        warnings=metrics.get("warnings", ()),
        notes=quotes.notes,
        american=quotes.exercise == "american",
        has_bands=surface.model.has_bands,
        expiries=tables.expiry_names(terms),
        columns=tables.term_columns(surface, terms, judged),
        missed=tables.reasons(judged["why"], tables.MISSES),
        dropped=tables.reasons(dropped["fate"], tables.DROPS),
        data=data.describe(surface, terms, judged, dropped) | {"rowsListed": ROWS_LISTED},
        style=_source("report.css"),
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
    )


def completed(table: pd.DataFrame, surface: Surface, quotes: Quotes) -> pd.DataFrame:
    """A table from `measures.compare`, ending in `suspect` and `premium`."""
    suspects = [tuple(entry[name] for name in OPTION) for entry in surface.metrics["suspects"]]
    suspect = pd.MultiIndex.from_frame(table[OPTION]).isin(suspects) if suspects else False
    premium = table.get("premium", quotes.premium)
    return table.drop(columns=["suspect", "premium"], errors="ignore").assign(suspect=suspect, premium=premium)


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _plotly() -> str:
    """Plotly's script, found without importing its Python package."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise InputError("The report needs Plotly, which is not installed. Run: pip install plotly")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
