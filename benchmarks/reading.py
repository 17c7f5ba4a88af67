"""What reading a chain costs, and how true its results are: python -m benchmarks.reading [--smoke]"""

import datetime as dt
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lvbook
from benchmarks import cases
from benchmarks.american_chains import Stock
from lvbook.desk.carry import dividends, fates, lattice
from lvbook.experiments.execute import hardware, versions
from lvbook.market import black, generated
from lvbook.support.files import to_json, write_atomic
from lvbook.surface.repricing import under

ROOT = Path(__file__).parents[1]
TODAY, SPOT, RATE = dt.date(2025, 3, 3), 500.0, 0.045
# Expiries, and strikes at each. One side of each strike is kept, so their product is the number of quotes.
SIZES = {"usual": (25, 200), "many_quotes": (25, 2000), "many_maturities": (250, 20)}
QUARTERLY = tuple((30 + 91 * quarter, 0.5) for quarter in range(4))
STOCKS = {
    "No dividend": Stock(),
    "2% a year, in quarters": Stock(dividends=QUARTERLY),
    "4% at once": Stock(rate=0.03, dividends=((65, 4.0),)),
    "A stock's skew": Stock(skew=1),
    "An index's skew": Stock(vol=0.2, skew=3),
}
REAL = ("cboe_spy", "cboe_amd", "yfinance_nvda")
# In a process of its own, so that the first call's imports and the peak memory count as a user would meet them.
# The peak is Linux's own, because getrusage starts a child at its parent's.
TIMED = """
import json, re, sys, time, lvbook

def step(function, *arguments):
    start = time.perf_counter()
    try:
        result = function(*arguments)
    except lvbook.InputError as error:
        result = error
    peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) * 1024 / 1e9
    return result, {"seconds": time.perf_counter() - start, "gigabytes": peak}

quotes, read = step(lvbook.read_quotes, sys.argv[1])
if isinstance(quotes, Exception):
    assert "limit" in str(quotes), quotes
    print(json.dumps(read))
else:
    assert quotes.exercise == "american"
    surface, fit = step(lvbook.calibrate, quotes)
    counts = {"quotes": len(quotes), "maturities": len(set(quotes.maturity))}
    print(json.dumps(counts | {"read": read, "fit": fit, "passed": bool(surface.metrics["passed"])}))
"""


def etf_chain(expiries: int, strikes: int) -> pd.DataFrame:
    """Two years of American options on a fund with quarterly dividends. It is for timing, so the premiums are ours."""
    days = np.arange(1, expiries + 1) + np.round((730 - expiries) * np.linspace(0.05, 1, expiries) ** 2.5)
    curves = dividends.deducted(
        lvbook.Curves.flat(SPOT, RATE), [dividends.Dividend(day / 365, 1.7) for day in range(17, 730, 91)]
    )
    grid = np.meshgrid(days, np.linspace(-3, 1.8, strikes), [True, False], indexing="ij")
    days, place, is_call = (axis.ravel() for axis in grid)
    maturity = days / 365
    strike = np.round(SPOT * np.exp(0.2 * np.sqrt(maturity) * place), 3)
    y = curves.log_moneyness(strike, maturity)
    deviation = np.sqrt(generated.smile_variance(y, maturity))
    price = curves.unit(maturity) * (black.time_value(y, deviation) + black.intrinsic(y, is_call))
    price += lattice.premium(strike, maturity, is_call, deviation / np.sqrt(maturity), curves)
    half = 0.015 + 0.005 * price
    mid = price + half * np.random.default_rng(0).uniform(-0.5, 0.5, len(price))
    terms = {"expiry": np.datetime64(TODAY) + days.astype(int), "strike": strike, "kind": np.where(is_call, "C", "P")}
    return pd.DataFrame(
        terms | {"bid": (mid - half).round(2), "ask": (mid + half).round(2), "date": TODAY, "spot": SPOT}
    )


def timed(chain: pd.DataFrame) -> dict[str, Any]:
    """Seconds and peak memory to read `chain` from a CSV file and to fit it, or to refuse it."""
    with tempfile.TemporaryDirectory() as folder:
        chain.to_csv(path := Path(folder) / "chain.csv", index=False)
        return dict(json.loads(subprocess.check_output([sys.executable, "-c", TIMED, path], text=True)))


def accuracy(stock: Stock) -> dict[str, dict[str, float]]:
    """The worst errors with no flags: as the chain is read, and once a calibration has settled its premiums."""
    prices = stock.prices()
    quotes = lvbook.read_quotes(stock.chain(prices))
    surface = lvbook.calibrate(quotes)
    settled = under(surface, quotes)
    return {"read": stock.errors(prices, quotes), "settled": stock.errors(prices, settled)}


def as_quoted(path: Path) -> dict[str, float]:
    """The shares of a real chain's live quotes whose American price under the surface is strictly inside the spread."""
    quotes = lvbook.read_quotes(path)
    surface, table = lvbook.calibrate(quotes), fates.live(quotes)
    price = surface.price(table["strike"], table["maturity"], table["kind"].to_numpy(str), exercise="american")
    inside = (table["bid"] <= price) & (price <= table["ask"])
    puts = (table["kind"] == "put") & (table["maturity"] > 0.25) & (abs(table["strike"] / quotes.spot - 1) < 0.05)
    return {
        "fitted": inside[table["fate"] == "fitted"].mean(),
        "both_sides": inside.mean(),
        "puts": inside[puts].mean(),
    }


def main() -> None:
    """Measure everything, and store it unless this is a smoke run."""
    smoke = "--smoke" in sys.argv
    warnings.simplefilter("ignore", lvbook.QuoteWarning)
    sizes = {"usual": (6, 20)} if smoke else SIZES
    result: dict[str, Any] = {name: timed(etf_chain(*size)) for name, size in sizes.items()}
    result["refusal"] = timed(pd.concat([etf_chain(25, 200)] * 50))
    result["accuracy"] = {name: accuracy(STOCKS[name]) for name in list(STOCKS)[: 1 if smoke else None]}
    shares = [path for path in cases.chains() if path.stem.startswith(REAL) and not smoke]
    result["real"] = {path.stem: as_quoted(path) for path in shares}
    result |= {"hardware": hardware(), "versions": versions()}
    if not smoke:
        write_atomic(ROOT / "benchmarks" / "results" / "reading.json", to_json(result))
    print(to_json(result))


if __name__ == "__main__":
    main()
