"""On random markets, every route to one option gives the same price, inside the quotes and beyond them.

Each market has one volatility, so QuantLib prices it apart from lvbook, and that price is a route too.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import lvbook

TODAY = dt.date(2026, 3, 17)
START = ql.Date.from_date(TODAY)
EXPIRIES, DAYS_PRICED = (21, 56, 119, 182), (119, 150, 300)  # at a quoted expiry, between two, and after the last

pytestmark = [pytest.mark.slow, pytest.mark.apart, pytest.mark.filterwarnings("error::lvbook.BiasWarning")]
pytestmark.append(pytest.mark.filterwarnings("ignore::lvbook.FuturesWarning"))


@dataclass
class Market:
    """An asset at 100, or futures whose curve has the slope `carry`. An event adds `move` on the day `event`."""

    style: str
    underlying: str
    rate: float
    carry: float
    vol: float
    event: int
    move: float
    dividends: dict[int, float]

    @classmethod
    def of(cls, seed):
        random, on_futures = np.random.default_rng(seed), seed % 4 > 1
        rate = random.uniform(0.01, 0.07)
        days = 7 * random.choice(40, 0 if on_futures else 2, replace=False) + 1  # Wednesdays
        return cls(
            style=("european", "american")[seed % 2],
            underlying="future" if on_futures else "spot",
            rate=rate,
            carry=random.uniform(-0.15, 0.15) if on_futures else rate,
            vol=random.uniform(0.18, 0.4),
            event=int(random.integers(2, 110)),
            move=0.08 * (seed % 3 > 0),
            dividends={int(day): random.uniform(0.5, 5) for day in sorted(days)},
        )

    def price(self, strike, days, kind, style):
        counter, dates = ql.Actual365Fixed(), np.array([self.event - 1, self.event, 1000])
        vols = np.sqrt(self.vol**2 + self.move**2 * (dates >= self.event) * 365 / dates)
        curve = ql.BlackVarianceCurve(START, [START + int(day) for day in dates], vols.tolist(), counter)
        on_future = self.underlying == "future"
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(100 * np.exp(self.carry * days / 365 * on_future))),
            *(ql.YieldTermStructureHandle(ql.FlatForward(START, self.rate * each, counter)) for each in (on_future, 1)),
            ql.BlackVolTermStructureHandle(curve),
        )
        due = {START + day: cash for day, cash in self.dividends.items() if day < days}
        paid = ql.DividendVector(list(due), list(due.values()))
        return value(strike, days, kind, style, ql.FdBlackScholesVanillaEngine(process, paid, 2 * days - 2, 200, 2))

    def quotes(self):
        rows = [
            (str(TODAY + dt.timedelta(days)), strike, kind, self.price(strike, days, kind, self.style))
            for days in EXPIRIES
            for strike in np.round(100 * np.exp(self.vol * (days / 365) ** 0.5 * np.linspace(-2.2, 1.8, 11)), 1)
            for kind in ("call", "put")
        ]
        table = pd.DataFrame(rows, columns=["expiry", "strike", "kind", "price"])
        table = table.assign(bid=0.997 * table["price"] - 0.01, ask=1.003 * table["price"] + 0.01)
        flags = {"exercise": self.style, "underlying": self.underlying, "discount_rate": self.rate}
        if self.dividends:
            ex_dates = [str(TODAY + dt.timedelta(day + 1)) for day in self.dividends]
            flags |= {"spot": 100, "dividends": pd.DataFrame({"date": ex_dates, "amount": self.dividends.values()})}
        return lvbook.read_quotes(table, date=TODAY, **flags)


def value(strike, days, kind, style, engine):
    exercise = ql.AmericanExercise(START, START + days) if style == "american" else ql.EuropeanExercise(START + days)
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike), exercise
    )
    option.setPricingEngine(engine)
    return option.NPV()


@pytest.fixture(autouse=True)
def settings():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = START
        yield


@pytest.mark.parametrize("seed", range(8))
def test_every_route_to_an_option_agrees(seed, tmp_path):
    market = Market.of(seed)
    surface = lvbook.calibrate(market.quotes())
    assert surface.metrics["passed"]
    surface.save(tmp_path / "surface.npz")
    opened, unmoved = lvbook.load(tmp_path / "surface.npz"), surface.scenario()

    for days in DAYS_PRICED:
        maturity, kinds = days / 365, ["put", "call", "put", "call"]
        strikes = surface.forward(maturity) * np.exp(market.vol * maturity**0.5 * np.array([-1, -0.3, 0.5, 2.5]))
        own, european = surface.price(strikes, maturity, kinds), surface.price(strikes, maturity, kinds, "european")
        # The engine's stated 0.2%, of the price or of a tenth of the one at the money.
        close = {"rtol": 0.002, "atol": 0.0002 * float(surface.price(surface.forward(maturity), maturity))}

        engine = lvbook.quantlib_engine(surface, ql.FdBlackScholesVanillaEngine, START + days)
        options = [(strike, days, kind, market.style) for strike, kind in zip(strikes, kinds, strict=True)]
        np.testing.assert_allclose([value(*option, engine) for option in options], own, **close)
        np.testing.assert_allclose(unmoved.price(strikes, maturity, kinds), own, **close)
        np.testing.assert_array_equal(opened.price(strikes, maturity, kinds), own)
        np.testing.assert_array_equal(surface.greeks(strikes, maturity, kinds)["price"], own)
        # The market itself. The quotes fix it to under half a point of volatility, and beyond them to about one.
        points = (0.5 if days <= EXPIRIES[-1] else 1.0) * surface.greeks(strikes, maturity, kinds, exercise="european")[
            "vega"
        ]
        assert (abs(own - [market.price(*option) for option in options]) < points + 0.02).all()

        quotes = lvbook.Quotes.from_arrays(maturity, strikes, kinds, european, surface.curves)
        for given in (surface, lambda strike, time: surface.local_vol(strike, time)):
            np.testing.assert_allclose(lvbook.reprice(given, quotes, "pde")["repriced"], european, **close)
        simulated = lvbook.reprice(surface, quotes, paths=2**13)
        assert (abs(simulated["repriced"] - european) < 4.5 * simulated["stderr"] + close["atol"]).all()

    def put(paths):
        return surface.discount(maturity) * np.maximum(strikes[2] - paths[:, -1], 0)

    found = surface.value(put, [maturity / 2, maturity], paths=2**13)
    assert abs(found.price - european[2]) < 4.5 * found.stderr + close["atol"]
    pairs = put(surface.simulate([maturity], 2**13)).reshape(-1, 2).mean(axis=1)
    assert abs(pairs.mean() - european[2]) < 4 * pairs.std() / len(pairs) ** 0.5
