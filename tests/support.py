"""What several test modules share."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import lvbook
from benchmarks.cases import BESIDE

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
CHAINS = BESIDE / "chains"


def black_scholes(strike, maturity, kind, vol, spot, rate=0.0, dividend=0.0):
    """The textbook formula, written apart from the library's."""
    sign = np.where(np.asarray(kind) == "call", 1, -1)
    d1 = (np.log(spot / strike) + (rate - dividend + vol**2 / 2) * maturity) / (vol * np.sqrt(maturity))
    d2 = d1 - vol * np.sqrt(maturity)
    asset, cash = spot * np.exp(-dividend * maturity), strike * np.exp(-rate * maturity)
    return sign * (asset * norm.cdf(sign * d1) - cash * norm.cdf(sign * d2))


def flat_quotes(kind="call", vol=0.25, spot=100.0, rate=0.03, dividend=0.0):
    strike, maturity = spot * np.linspace(0.75, 1.3, 9), np.array([[0.25], [0.5], [1.0]])
    price = black_scholes(strike, maturity, kind, vol, spot, rate, dividend)
    return lvbook.Quotes.from_arrays(maturity, strike, kind, price, lvbook.Curves.flat(spot, rate, dividend))


@cache
def real_chain(prefix):
    """A downloaded chain from the folder `chains` beside the market data."""
    if not (found := sorted(CHAINS.glob(f"{prefix}*.csv"))):
        pytest.skip("No real chains: they are other people's, and are read from `chains` beside LVBOOK_DATA.")
    return lvbook.read_quotes(found[0])


def command(*arguments):
    return [sys.executable, "-m", "lvbook", *map(str, arguments)]


def run(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, **options)


def quantlib_price(process, today, strike, days, kind):
    """From QuantLib's backward finite-difference engine under the process's local volatility."""
    import QuantLib as ql

    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, float(strike))
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 400, 800, 4, ql.FdmSchemeDesc.Douglas(), True))
    return option.NPV()
