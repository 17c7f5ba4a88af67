"""The HTML report of one calibration."""

import base64
import hashlib
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FunctionLoader, StrictUndefined

from lvbook.desk.carry import fates, unseen
from lvbook.desk.report import data, tables
from lvbook.market.quotes import OPTION, Quotes
from lvbook.support.errors import InputError
from lvbook.surface import Surface, summary

SCRIPTS = ("report_common.js", "report_plots.js", "report_lists.js", "report.js")


def page(surface: Surface, quotes: Quotes, table: pd.DataFrame) -> str:
    """One page that needs no outside resource. Text in it is escaped, and only its own scripts may run."""
    metrics, terms, original = surface.metrics, surface.term_structure(), quotes.original
    judged = tables.judged(completed(table, surface, quotes), quotes, metrics["tick"], metrics["vol_points_limit"])
    others, dropped = tables.unseen_missed(surface, original), original[original["fate"] != fates.FITTED]
    scripts = [plotly_script(), "\n".join(map(_source, SCRIPTS))]
    jinja = Environment(loader=FunctionLoader(_source), autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return jinja.get_template("report.html").render(
        metrics=metrics,
        summary=summary,
        notes=quotes.notes,
        american=quotes.exercise == "american",
        has_bands=surface.model.has_bands,
        expiries=tables.expiry_names(terms),
        figures=tables.by_expiry(surface, terms, judged),
        dividends=tables.dividends(surface),
        missed=pd.concat([judged["why"], others["why"]]).value_counts().to_dict(),
        dropped=dropped["fate"].value_counts().to_dict(),
        drops=fates.REASONS,
        allowed=(unseen.ALLOWED, unseen.ALLOWED_WITHOUT_SPREAD, unseen.PREMIUM_ERROR),
        decimals=tables.price_decimals(surface.spot),
        cells=tables.cells,
        data=data.describe(surface, terms, judged, others, dropped),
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


def plotly_script() -> str:
    """Plotly's script, found without importing its Python package."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise InputError("The report needs Plotly, which is not installed. Run: pip install plotly")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
