"""The pricing chapter's first lines, and the manual's examples, as a reader would paste them."""

import datetime as dt
import re

import jupytext
import numpy as np
import pytest
import QuantLib as ql

import lvbook
from lvbook.market import generated
from tests.support import ROOT, real_chain

CELLS = [cell.source for cell in jupytext.read(ROOT / "notebooks" / "12-pricing.py").cells if cell.cell_type == "code"]
TEN_LINES = next(cell for cell in CELLS if cell.startswith("import lvbook"))
BARRIER = next(cell for cell in CELLS if cell.startswith("import QuantLib"))

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::lvbook.ExportWarning")]


@pytest.fixture(autouse=True)
def settings():
    with ql.SavedSettings():
        yield


def test_the_ten_lines_run_as_pasted(capsys):
    exec(TEN_LINES, names := {})
    assert len([line for line in TEN_LINES.splitlines() if line]) == 10
    fitted, _, low, high, crash = map(float, re.findall(r"\d+\.?\d*", capsys.readouterr().out)[:5])
    assert names["surface"].price(*names["put"]) < low < fitted < high < crash


def test_they_and_the_barrier_run_on_a_chain_with_other_strikes_and_dates(tmp_path):
    date = dt.date(2021, 2, 10)
    generated.chain((9, 37, 100), curves=lvbook.Curves.flat(700, 0.02), date=date).to_csv(tmp_path / "mine.csv")
    own = TEN_LINES.replace("generated.chain()", repr(str(tmp_path / "mine.csv")))
    exec(f"{own}\n{BARRIER}", names := {})
    assert names["put"][0] == 700 and names["expiry"] == ql.Date(21, 5, 2021)
    assert 0 < names["barrier"].NPV() < names["surface"].price(*names["put"])


@pytest.mark.filterwarnings("ignore::lvbook.QuoteWarning")
def test_on_an_american_chain_a_refit_of_nothing_returns_to_the_base_price_and_keeps_the_date():
    quotes = real_chain("cboe_amd")
    surface = lvbook.calibrate(quotes, tolerance=1e-6)
    recipe = next(cell for cell in CELLS if "def refit" in cell).partition("def vega")[0]
    exec(
        recipe.replace("lvbook.read_quotes(chain)", "read"),
        names := {"read": quotes, "surface": surface, "lvbook": lvbook, "np": np},
    )
    again, put = names["refit"](0), (105, "2024-09-20", "put")
    assert again.date == surface.date and again.price(*put) == pytest.approx(surface.price(*put), abs=0.005)


def test_the_range_of_a_barrier_is_priced_on_a_mesh_that_has_converged(chain_surface):
    recipe = next(cell for cell in CELLS if cell.startswith("def price("))
    exec(f"{BARRIER}\n{recipe}", names := {"surface": chain_surface, "lvbook": lvbook})
    quick = names["price"](names["barrier"], chain_surface)
    names["barrier"].setPricingEngine(lvbook.quantlib_engine(chain_surface, names["kind"], names["expiry"], steps=8000))
    assert quick == pytest.approx(names["barrier"].NPV(), rel=5e-4)
