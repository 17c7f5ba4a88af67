"""A surface as a QuantLib process, and as an engine whose mesh has been tried on it."""

import datetime as dt
import warnings
from typing import Any

import numpy as np

from lvbook.desk.risk import futures
from lvbook.desk.risk.carry import carry
from lvbook.desk.risk.daily import Daily, calendar
from lvbook.support.arrays import Array, count
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import ExportWarning, InputError
from lvbook.support.quantlib import quantlib
from lvbook.surface.values import Values

INSTANT = 1e-7  # years
HORIZON = 30  # years, past which QuantLib refuses the process
DEFAULT_MESH = (100, 100, 0)  # QuantLib's steps, nodes and implicit first steps
CUT = 1.5 * 3.719  # Black deviations to each side, at which QuantLib ends a mesh
STEPS, BARRIER_STEPS, DAMPING = 200, 2500, 2  # the fewest steps of our mesh, and how many of them are implicit
DENSITY, NODES = 16, (500, 2000)  # its nodes to a deviation at the money, and the limits on their number
REFINEMENTS = (1, 2, 4)
TOLERANCE, DEFAULT_TOLERANCE = 0.002, 0.005  # in a European price: on our mesh, and on QuantLib's default one
THETA_TOLERANCE = 0.5  # the share of theta at the money that a jump in the first day's forward may make up


def export(surface: Values, reference_date: Any = None) -> Any:
    """The process that `Surface.to_quantlib` describes."""
    lead, times = calendar(surface, int(DAYS_IN_A_YEAR * max(HORIZON, 2 * surface.maturities[-1])))
    daily, start = Daily(surface, times), _today(surface, reference_date, same_day=bool(lead)) - lead
    process = _process(daily, start, _implied(daily, start))
    days = np.maximum(daily.day(np.quantile(surface.maturities, [0, 0.5, 1], method="nearest")).round(), 1)
    for doubt in filter(None, [futures.crossing(surface, times[-1]), _stale_spot(daily, int(days[1]))]):
        _warn(doubt, stacklevel=4)
    error, where = _Probes(daily, np.unique(days)).miss(process, *DEFAULT_MESH)
    if error > DEFAULT_TOLERANCE:
        _warn(
            f"On its default mesh, QuantLib misprices {where} by {error:.1%} under this surface. More nodes may not "
            "be enough, because it also cuts the wings off. Use lvbook.quantlib_engine, which finds a mesh that works.",
            stacklevel=4,
        )
    return process


def quantlib_engine(
    surface: Values, kind: Any, expiry: Any, reference_date: Any = None, *, steps: int | None = None, check: bool = True
) -> Any:
    """A QuantLib finite-difference engine under the surface's local volatility, with a mesh that suits it.

    The mesh reaches as far into the wings as the asset does, and has a whole number of steps to each day. It is
    doubled, up to twice, until three European options of this expiry are within 0.1% of our PDE's prices.

    Args:
        surface: A calibrated or drawn surface, or a scenario.
        kind: The class `QuantLib.FdBlackScholesVanillaEngine`, for European, Bermudan and American options, or
            `QuantLib.FdBlackScholesBarrierEngine`.
        expiry: That of the options to price: a `QuantLib.Date`, a `datetime.date` or YYYY-MM-DD. The engine
            refuses a later one.
        reference_date: The date of the quotes. It defaults to QuantLib's evaluation date.
        steps: The fewest steps in time: by default 200, or 2,500 for a barrier. Where the payoff is not zero at
            the barrier, QuantLib's error falls only like 1 / steps, and European options cannot reveal it.
        check: Whether to try the mesh. Without that it is never doubled, which suits differences between prices.

    Warns:
        ExportWarning: If the finest mesh misses by over 0.2%, the reference date is not the surface's own, QuantLib
            would take the option for an expired one, a stale spot spoils theta, or paths cross different futures.
    """
    ql, expiry = quantlib(), _date("expiry", expiry)
    if not isinstance(surface, Values):
        raise InputError("quantlib_engine takes a surface first. Make one with lvbook.calibrate or lvbook.load.")
    if kind not in (ql.FdBlackScholesVanillaEngine, ql.FdBlackScholesBarrierEngine):
        raise InputError(
            f"kind must be the class QuantLib.FdBlackScholesVanillaEngine or FdBlackScholesBarrierEngine, not {kind!r}."
            " For other engines, use surface.to_quantlib()."
        )
    barrier, lead = kind is ql.FdBlackScholesBarrierEngine, calendar(surface, 0)[0]
    steps = (BARRIER_STEPS if barrier else STEPS) if steps is None else count("steps", steps, STEPS)
    today = _today(surface, reference_date, same_day=bool(lead), expiry=expiry)
    lead = lead if expiry == today else 0
    if (days := expiry - today + lead) < 1:
        raise InputError(f"expiry must be after the reference date, {today.ISO()}, not {expiry.ISO()}.")
    daily = Daily(surface, calendar(surface, expiry - today, same_day=bool(lead))[1])
    for doubt in filter(None, [futures.crossing(surface, daily.times[-1]), _stale_spot(daily, days)]):
        _warn(doubt, stacklevel=3)
    # Under `localVol` the Black volatility does nothing but set the mesh's width, so it is chosen for that.
    width, deviation = daily.width()
    sizing = ql.BlackConstantVol(
        today - lead, ql.NullCalendar(), width / CUT / (days / DAYS_IN_A_YEAR) ** 0.5, ql.Actual365Fixed()
    )
    process, probes = _process(daily, today - lead, sizing), _Probes(daily, np.array([days])) if check else None
    nodes = int(np.clip(2 * width / deviation * DENSITY, *NODES))
    for factor in REFINEMENTS:
        # A whole number of steps to each day, so that none straddles a jump in σ or a dividend.
        each_day = factor * -(-STEPS // days)
        error, where = probes.miss(process, each_day * days - DAMPING, factor * nodes, DAMPING) if probes else (0.0, "")
        if error <= TOLERANCE / 2:
            break
    if error > TOLERANCE:
        _warn(
            f"Even with {each_day * days:,} steps and {factor * nodes:,} nodes, QuantLib and our PDE differ by "
            f"{error:.1%} on {where}, so trust no price further than that. The usual cause is a local volatility "
            "that is rough or has wild wings: calibrate with the default method, or with more smoothness.",
            stacklevel=3,
        )
    # QuantLib's first step reads the payoff at the barrier in place of the rebate, and an implicit one twice as much.
    damping, each_day = 0 if barrier else DAMPING, max(each_day, -(-steps // days))
    return kind(process, each_day * days - damping, factor * nodes, damping, ql.FdmSchemeDesc.Douglas(), True)


def _warn(message: str, stacklevel: int) -> None:
    warnings.warn(message, ExportWarning, stacklevel=stacklevel)


def _date(name: str, value: Any) -> Any:
    ql = quantlib()
    if isinstance(value, ql.Date) and value != ql.Date():
        return value
    try:
        date = dt.datetime.fromisoformat(str(value)) if isinstance(value, str | np.datetime64) else value
        return ql.Date(date.day, date.month, date.year)
    except (AttributeError, TypeError, ValueError, RuntimeError):
        raise InputError(
            f"{name} must be a QuantLib.Date, a datetime.date or YYYY-MM-DD, from 1901 to 2199, not {value!r}."
        ) from None


def _today(surface: Values, reference_date: Any, same_day: bool, expiry: Any = None) -> Any:
    """The reference date, with a warning if it is not the surface's, or QuantLib would take a live option for dead."""
    settings = quantlib().Settings.instance()
    now, stacklevel = settings.evaluationDate, 5 if expiry is None else 4
    today = now if reference_date is None else _date("reference_date", reference_date)
    own = _date("The surface's date", surface.date) if surface.date else today
    if today != own:
        name = "QuantLib's evaluation date" if reference_date is None else "reference_date"
        _warn(
            f"The surface is of {own.ISO()}, but {name} is {today.ISO()}. So every expiry, weekend, event and dividend "
            f"is moved by {today - own:+,} days. {_setting(own)}, and give no other reference_date. To let days pass, "
            "export surface.scenario(days=...) on its own date.",
            stacklevel,
        )
    elif today < now and (expiry is None or expiry <= now):
        _warn(
            f"QuantLib's evaluation date is {now.ISO()}, so it prices every option that expires by then at 0. "
            f"{_setting(today)}.",
            stacklevel,
        )
    elif same_day and today == now and expiry in (None, now) and _expired(now):
        _warn(
            "This surface has an expiry on its quote date, which QuantLib prices at 0 unless you first set "
            "ql.Settings.instance().includeReferenceDateEvents = True.",
            stacklevel,
        )
    return today


def _setting(date: Any) -> str:
    return (
        f"First set ql.Settings.instance().evaluationDate = ql.Date({date.dayOfMonth()}, {date.month()}, {date.year()})"
    )


def _stale_spot(daily: Daily, days: int) -> str | None:
    """Why QuantLib's theta is wrong for options of that many days, or None.

    Its theta holds the spot through the first day, and so takes any jump from the spot to that day's forward for
    a cost of waiting. At the money, as shares of the spot, the jump adds half of itself and a day's decay is
    about deviation / (5 days).
    """
    surface, first = daily.surface, daily.times[1]
    jump = float(np.log(surface.forward(first) / surface.spot) - carry(surface, first))
    decay = float(daily.diffusion.deviation(daily.times[days])[0]) / (5 * days)
    if surface.underlying == "future" or abs(jump) / 2 <= THETA_TOLERANCE * decay:
        return None
    knot = surface.curves.maturities[0]
    implied = float(surface.forward(knot) * np.exp(-carry(surface, knot)))
    return (
        f"Within a day the forward moves {jump:+.2%} from the spot, {surface.spot:.6g}, beyond its usual carry, "
        "as if the spot were stale. QuantLib's theta counts that move, and may have the wrong sign. Take theta "
        f"from surface.greeks, or, unless a dividend is due, read the quotes with spot={implied:.6g}."
    )


def _expired(date: Any) -> bool:
    return bool(_option("call", 1.0, date).isExpired())


def _option(kind: str, strike: float, expiry: Any) -> Any:
    ql = quantlib()
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, float(strike))
    return ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))


def _process(daily: Daily, start: Any, black: Any) -> Any:
    """The process whose day 0 is the date `start`. Nothing in it extrapolates past the last day."""
    ql, surface = quantlib(), daily.surface
    counter, times = ql.Actual365Fixed(), daily.times[daily.days]

    def curve(factors: Array) -> Any:
        return ql.YieldTermStructureHandle(ql.DiscountCurve(_dates(start, daily.days), factors.tolist(), counter))

    # σ is constant in time on each cell and moves with the forward, so a cell has a slice just inside each end.
    edges, y, sigma = daily.local_vol()
    inset = np.minimum(DAYS_IN_A_YEAR * INSTANT, np.diff(edges) / 4)
    slices = np.c_[edges[:-1] + inset, edges[1:] - inset].ravel()
    slices[[0, -1]] = edges[[0, -1]]
    strikes = np.exp(np.interp(slices, daily.days, np.log(surface.forward(times)))[:, None] + y.repeat(2, axis=0))
    table = ql.Matrix(sigma.repeat(2, axis=0).T.tolist())
    local = ql.FixedLocalVolSurface(start, (slices / DAYS_IN_A_YEAR).tolist(), strikes.tolist(), table, counter)
    local.enableExtrapolation()
    return ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(surface.spot)),
        curve(surface.curves.unit(times) / surface.spot),
        curve(surface.discount(times)),
        ql.BlackVolTermStructureHandle(black),
        ql.LocalVolTermStructureHandle(local),
    )


def _implied(daily: Daily, start: Any) -> Any:
    """Implied volatilities, by which QuantLib's analytic engines price and the others size their meshes."""
    ql, (days, strikes, vols) = quantlib(), daily.implied_vol()
    flat, table = ql.BlackVarianceSurface.ConstantExtrapolation, ql.Matrix(vols.T.tolist())
    implied = ql.BlackVarianceSurface(
        start, ql.NullCalendar(), _dates(start, days), strikes.tolist(), table, ql.Actual365Fixed(), flat, flat
    )
    implied.enableExtrapolation()
    return implied


def _dates(start: Any, days: Array) -> list[Any]:
    return [start + int(day) for day in days]


class _Probes:
    """On each of `days`, European options at the forward and a deviation to each side, with our PDE's prices."""

    def __init__(self, daily: Daily, days: Array) -> None:
        self.days, self.kinds = days.astype(int), np.array(["put", "call", "call"])
        times = daily.times[self.days]
        y = np.array([daily.diffusion.deviation(time) * [-1, 0, 1] for time in times])
        self.strikes = daily.surface.forward(times[:, None]) * np.exp(y)
        self.prices = daily.price(self.strikes, times[:, None], self.kinds)

    def miss(self, process: Any, steps: int, nodes: int, damping: int) -> tuple[float, str]:
        """QuantLib's worst relative error on this mesh, and the option in words."""
        ql, start, found = quantlib(), process.riskFreeRate().referenceDate(), []
        solver = ql.FdBlackScholesVanillaEngine(process, steps, nodes, damping, ql.FdmSchemeDesc.Douglas(), True)
        for day, strikes, prices in zip(self.days, self.strikes, self.prices, strict=True):
            for kind, strike, price in zip(self.kinds, strikes, prices, strict=True):
                option = _option(kind, strike, start + int(day))
                option.setPricingEngine(solver)
                if not option.isExpired():
                    error = np.nan_to_num(abs(option.NPV() - price) / max(price, prices[1] / 10), nan=np.inf)
                    found.append((float(error), f"the {kind} of strike {strike:.5g} to {(start + int(day)).ISO()}"))
        return max(found, default=(0.0, ""))
