"""The check in words, for the terminal, Jupyter and the report."""

import math
import textwrap
from operator import itemgetter
from typing import Any

from lvbook.support.days import DAYS_IN_A_YEAR, day_of
from lvbook.surface import check

SOLVED = ("spline", "tikhonov", "function")  # the methods whose own prices come from Crank-Nicolson, as the check's do
WIDTH = 120


def figure(value: float | None, form: str = ".3g") -> str:
    """A number for people, or "n/a" where there is none."""
    return "n/a" if value is None else format(value, form)


def verdict(metrics: dict[str, Any]) -> str:
    """Whether the surface can be relied on, and the figures that say how far."""
    doubts = len(metrics.get("warnings", []))
    caveat = f", with {'a doubt' if doubts == 1 else f'{doubts} doubts'} about the input" * bool(doubts)
    if not metrics["passed"]:
        return (
            f"FAILED its check{caveat}. Do not rely on this surface in the regions named. {_standing(metrics)}".strip()
        )
    if "by_expiry" not in metrics:
        return (
            "Passed an earlier check, which did not ask whether the prices lie inside their spreads. "
            "Calibrate again for today's verdict."
        )
    return f"Passed its check{caveat}. {_standing(metrics)}".strip()


def worst_expiry(metrics: dict[str, Any]) -> dict[str, Any] | None:
    """The row of `by_expiry` with the least share inside, or else the largest miss. None if all quotes are inside."""
    expiries = metrics.get("by_expiry", [])
    if rows := [row for row in expiries if row["inside"] is not None]:
        return min((row for row in rows if row["inside"] < 1), key=itemgetter("inside"), default=None)
    rows = [row for row in expiries if row.get("vol_points") is not None]
    return max(rows, key=itemgetter("vol_points"), default=None)


def _standing(metrics: dict[str, Any]) -> str:
    """How well the quotes are met, overall and at the worst expiry."""
    inside, near = metrics.get("reprice_inside_spread"), metrics.get("reprice_within_tick") or 0
    if (worst := worst_expiry(metrics)) is None:
        return "100% of the quotes reprice inside their spread." * (inside == 1)
    date, maturity = metrics.get("date"), worst["maturity"]
    name = day_of(maturity, date, metrics.get("time")) if date else f"at {days(maturity)} days"
    if inside is None:
        return (
            f"The quotes have no spreads, and reprice {figure(metrics['trusted_vol_points'], '.2f')} volatility points "
            f"off on average. The worst expiry, {name}, is {worst['vol_points']:.2f} off."
        )
    ticks = f", and {share(near)} within a tick of it" * (near > inside)
    return (
        f"{share(inside)} of the quotes reprice inside their spread{ticks}. "
        f"The worst expiry, {name}, has {share(worst['inside'])} inside."
    )


def share(value: float) -> str:
    """A percentage, rounded down so that 100% means all."""
    return f"{math.floor(1000 * value + 1e-9) / 10:g}%"


def rule(metrics: dict[str, Any]) -> str:
    """What a surface must do to pass, in a few sentences."""
    if metrics["reprice_inside_spread"] is None:
        limit = figure(metrics.get("vol_points_limit"), ".2g")
        market = f"must miss the quoted volatilities by at most {limit} points on average"
    else:
        market = (
            f"must put {check.INSIDE_LIMIT:.0%} of the quotes inside their spreads or within a tick, "
            f"and {check.EXPIRY_INSIDE_LIMIT:.0%} of those at each expiry"
        )
    return (
        f"A separate solve, given only the local volatility, {market}. At most {check.SUSPECT_LIMIT:.0%} may be set "
        "aside as suspects. The fitted prices must be free of arbitrage, and agree with the quotes that "
        "the fit never saw."
    )


def shares(metrics: dict[str, Any]) -> str:
    """What the check has in common with the method, and so cannot test."""
    common = "Dupire's equation and its difference scheme" if metrics["method"] in SOLVED else "Dupire's equation"
    return f"{common}, and the forwards. Monte Carlo (lvbook reprice) shares only the forwards"


def by_expiry(metrics: dict[str, Any]) -> list[tuple[str, str]]:
    """The share inside the spread at each expiry, and the mean miss in volatility of quotes that have none."""
    result = []
    for label, key, form in (("Inside, by expiry", "inside", ".0%"), ("Points, by expiry", "vol_points", ".2f")):
        rows = [row for row in metrics.get("by_expiry", []) if row[key] is not None]
        if rows:
            result.append((label, ", ".join(f"{days(row['maturity'])}d:{row[key]:{form}}" for row in rows)))
    return result


def days(maturity: float) -> str:
    """A maturity in days, with a decimal where the time of day matters."""
    return f"{DAYS_IN_A_YEAR * maturity:.{1 if DAYS_IN_A_YEAR * maturity > 0.1 else 3}f}".removesuffix(".0")


def lines(metrics: dict[str, Any]) -> list[tuple[str, str]]:
    """The figures of the check, each with its label."""

    def misses(name: str, rmse: str) -> str:
        mean, worst, vol, worst_vol = (
            figure(metrics[f"{name}_{key}"])
            for key in ("mean_error", "worst_error", "mean_vol_points", "worst_vol_points")
        )
        return f"RMSE {figure(metrics[rmse])}, mean {mean}, worst {worst}; vol points: mean {vol}, worst {worst_vol}"

    result = [("Fit", misses("fit", "fit_rmse")), ("Reprice (PDE)", misses("reprice", "reprice_rmse_pde"))]
    if metrics["reprice_inside_spread"] is not None:
        fit, solver = (share(metrics[f"{name}_inside_spread"]) for name in ("fit", "reprice"))
        median = figure(metrics["reprice_median_spreads"], ".2f")
        result.append(("Inside the spread", f"fit {fit}, reprice {solver}; median miss {median} spreads"))
    if metrics.get("unseen_quotes"):
        strict = metrics.get("unseen_inside_spread")
        met = f"{share(metrics['unseen_inside'])} of {metrics['unseen_quotes']:,} are met within the check's allowance"
        result.append(("Quotes not fitted", met if strict is None else f"{met}; {share(strict)} are inside the spread"))
    if metrics.get("rounds"):
        rounds = f"{metrics['rounds']} round{'s' * (metrics['rounds'] > 1)}"
        result.append(("Early exercise", f"priced under the surface in {rounds}; final rate {metrics['rate']:.2%}"))
    if metrics.get("trusted_vol_points") is not None:
        mean, limit = figure(metrics["trusted_vol_points"]), figure(metrics["vol_points_limit"], ".2g")
        result.append(("With no spread", f"mean miss {mean} vol points, where {limit} is allowed"))
    if loose := metrics.get("judged_by_price_alone"):
        result.append(("With no volatility", f"{loose:,} of the quotes, which are judged by price alone"))
    if metrics["suspects"]:
        rest = figure(metrics["reprice_rmse_trusted"])
        result.append(("Suspect quotes", f"{len(metrics['suspects'])} set aside; the rest reprice at RMSE {rest}"))
    calendar, butterfly, points = (
        metrics[key] for key in ("calendar_violations", "butterfly_violations", "grid_points")
    )
    low, high, roughness = (figure(metrics[key]) for key in ("local_vol_min", "local_vol_max", "roughness"))
    return [
        *result,
        ("Gap, fit to PDE", f"RMSE {figure(metrics['gap_rmse'])}, worst {figure(metrics['gap_worst'])}"),
        ("Arbitrage", f"{calendar:,} calendar and {butterfly:,} butterfly violations at {points:,} points"),
        ("Local volatility", f"{low} to {high}, roughness {roughness}"),
        ("Stopped", f"after {metrics['steps']:,} steps: " * (metrics["steps"] > 0) + metrics["stop_reason"]),
        ("The check shares", shares(metrics)),
    ]


def text(metrics: dict[str, Any]) -> str:
    """The whole summary."""
    head = f"{metrics['dataset']}: {metrics['quotes']:,} quotes, method {metrics['method']}"
    rows = lines(metrics)
    body = [
        textwrap.fill(f"  {label:<18} {value}", WIDTH, subsequent_indent=" " * 21)
        for label, value in (*rows[:-4], *by_expiry(metrics), *rows[-4:])
    ]
    remarks = [*metrics["problems"], *(f"Doubt: {doubt}" for doubt in metrics.get("warnings", []))]
    return "\n".join([head, *body, verdict(metrics), *(f"  - {remark}" for remark in remarks)])
