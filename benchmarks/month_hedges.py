"""A day's profit on listed options that were hedged by each of a surface's deltas."""

import numpy as np
import pandas as pd

import lvbook
from lvbook.market import black
from lvbook.support.arrays import rms
from lvbook.support.days import DAYS_IN_A_YEAR

HOLDS = ("smile", "local_vol", "moneyness")
NEAR = 0.05  # of the spot, to each side
MATURITIES = (1 / 12, 1.0)


def moment(quotes: lvbook.Quotes) -> pd.Timestamp:
    """When the quotes were taken."""
    return pd.Timestamp(f"{quotes.date} {quotes.time or ''}")


def calls(quotes: lvbook.Quotes) -> pd.DataFrame:
    """The quotes by expiry and strike. Parity makes each a call, so none is lost when the spot crosses its strike."""
    maturity, curves = quotes.maturity, quotes.curves
    expiry = (moment(quotes) + pd.to_timedelta(maturity * DAYS_IN_A_YEAR, "D")).round("30min")
    columns = {
        "maturity": maturity,
        "call": curves.unit(maturity) * (quotes.time_value() + black.intrinsic(quotes.log_moneyness, True)),
        "vol": quotes.implied_vol(),
        "forward": curves.forward(maturity),
        "discount": curves.discount(maturity),
    }
    return pd.DataFrame({"expiry": expiry, "strike": quotes.strike, **columns}).groupby(["expiry", "strike"]).mean()


def hedged(surface: lvbook.Surface, today: lvbook.Quotes, tomorrow: lvbook.Quotes) -> dict[str, float]:
    """The RMS profit, in index points, over the options near the money that are quoted on both days.

    Each is bought on credit, and hedged with n forwards of its own expiry, which move as Δ units of the index do:

        profit = C' − C D' / D − n D' (F' − F),    n = Δ S / (D F)

    A prime marks tomorrow, and D is the discount factor. By parity a put's profit is the same as its call's.
    """
    now, then = calls(today).align(calls(tomorrow), join="inner", axis=0)
    strike = now.index.get_level_values("strike").to_numpy()
    chosen = (abs(strike / today.spot - 1) <= NEAR) & now["maturity"].between(*MATURITIES).to_numpy()
    now, then, strike = now[chosen], then[chosen], strike[chosen]

    unhedged = then["call"] - now["call"] * then["discount"] / now["discount"]
    hedge = today.spot / (now["discount"] * now["forward"]) * then["discount"] * (then["forward"] - now["forward"])
    greeks = {hold: surface.greeks(strike, now["maturity"].to_numpy(), hold=hold) for hold in HOLDS}
    errors = {hold: rms(unhedged - table["delta"].to_numpy() * hedge) for hold, table in greeks.items()}

    # With σ held, Δ_local = Δ_smile + vega ∂(implied volatility)/∂S, which gives the change that the model expects.
    slope = (greeks["local_vol"]["delta"] - greeks["smile"]["delta"]) / greeks["smile"]["vega"]
    return errors | {
        "unhedged": rms(unhedged),
        "options": len(strike),
        "move": tomorrow.spot / today.spot - 1,
        "vol_change": 100 * float(np.mean(then["vol"] - now["vol"])),
        "expected_vol_change": float(slope.mean()) * (tomorrow.spot - today.spot),
    }
