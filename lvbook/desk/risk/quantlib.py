"""A surface as a QuantLib process, and as an engine whose mesh has been tried on it."""

import datetime as dt
import warnings
from typing import Any

import numpy as np

from lvbook.desk.risk.daily import Daily, calendar
from lvbook.desk.risk.process import dates, implied, process
from lvbook.support.arrays import Array, count
from lvbook.support.days import DAYS_IN_A_YEAR
from lvbook.support.errors import ExportWarning, InputError
from lvbook.support.quantlib import quantlib
from lvbook.surface.values import Values

HORIZON = 30  # years, past which QuantLib refuses the process
CUT = 1.5 * 3.719  # Black deviations to each side, at which QuantLib ends a mesh
STEPS, BARRIER_STEPS, DAMPING = 200, 700, 3  # the fewest steps of our mesh, and how many of them are implicit
DENSITY, NODES = 16, (500, 2000)  # its nodes to a deviation at the money, and the limits on their number
REFINEMENTS = (1, 2, 4)
TOLERANCE, DEFAULT_TOLERANCE = 0.002, 0.005  # in a European price: on our mesh, and on QuantLib's default one
BARRIER_TOLERANCE = 0.005  # in a barrier's price, as the mesh is doubled
SAME_DAY = "first set ql.Settings.instance().includeReferenceDateEvents = True"
OTHER_ROUTES = "Use surface.price for European and American options, and surface.value for a payoff on the path"


def export(surface: Values, reference_date: Any = None, expiry: Any = None) -> Any:
    """The process that `Surface.to_quantlib` describes."""
    today = _today(surface, reference_date)
    if surface.underlying == "future" and expiry is None:
        if len(surface.maturities) > 1:
            raise InputError(
                "Each expiry of these options has its own future, and a process is of one asset. Choose the future "
                "with to_quantlib(expiry=...), or use lvbook.quantlib_engine."
            )
        expiry = today + int(np.ceil(DAYS_IN_A_YEAR * surface.maturities[0] - 0.5))
    span = (
        DAYS_IN_A_YEAR * max(HORIZON, 2 * surface.maturities[-1]) if expiry is None else _date("expiry", expiry) - today
    )
    lead, times = calendar(surface, max(int(span), 1))
    daily = Daily.of(surface, times)
    if len(days := daily.dividends[0]):
        raise InputError(
            f"A QuantLib process cannot pay cash, and this asset does after {(today - lead + int(days[0])).ISO()}. Use "
            f"lvbook.quantlib_engine, which pays it, or give to_quantlib an expiry up to that date. {OTHER_ROUTES}."
        )
    if lead and _expired(today):
        warnings.warn(f"For the expiry on this surface's own date, {SAME_DAY}.", ExportWarning, 3)
    result = process(daily, today - lead, implied(daily, today - lead))
    days = np.maximum(daily.day(np.quantile(surface.maturities, [0, 0.5, 1], method="nearest")).round(), 1)
    default = quantlib().FdBlackScholesVanillaEngine(result, 100, 100, 0, quantlib().FdmSchemeDesc.Douglas(), True)
    error, where = _Probes(daily, today - lead, np.unique(days)).miss(default)
    if error > DEFAULT_TOLERANCE:
        warnings.warn(
            f"On its default mesh, QuantLib misprices {where} by {error:.1%} under this surface. More nodes may not "
            "be enough, because it also cuts the wings off. Use lvbook.quantlib_engine, which finds a mesh that works.",
            ExportWarning,
            3,
        )
    return result


def quantlib_engine(
    surface: Values, kind: Any, expiry: Any, reference_date: Any = None, *, steps: int | None = None, check: bool = True
) -> Any:
    """A QuantLib finite-difference engine under the surface's local volatility, with a mesh that suits it.

    The engine pays the cash dividends, and for options on futures it uses the future of `expiry`. Its mesh reaches as
    far into the wings as the asset does, and has a whole number of steps to each day. It is doubled until three
    European options are within 0.2% of our PDE's prices, and until doubling moves four hard barriers by under 0.5%.

    Args:
        surface: A calibrated or drawn surface, or a scenario.
        kind: The class `QuantLib.FdBlackScholesVanillaEngine`, for European, Bermudan and American options, or
            `QuantLib.FdBlackScholesBarrierEngine`.
        expiry: That of the options to price: a `QuantLib.Date`, a `datetime.date` or YYYY-MM-DD. Make another
            engine for another expiry.
        reference_date: Time 0, for a surface with no date. Time 0 must be QuantLib's evaluation date.
        steps: The fewest steps in time: by default 200, or 700 for a barrier.
        check: Whether to try the mesh. Without that it is never doubled, which suits differences between prices.

    Raises:
        InputError: If QuantLib's evaluation date is not the surface's, or the finest mesh is not accurate enough.
    """
    ql, expiry = quantlib(), _date("expiry", expiry)
    if not isinstance(surface, Values):
        raise InputError("quantlib_engine takes a surface first. Make one with lvbook.calibrate or lvbook.load.")
    if kind not in (ql.FdBlackScholesVanillaEngine, ql.FdBlackScholesBarrierEngine):
        raise InputError(
            f"kind must be the class QuantLib.FdBlackScholesVanillaEngine or FdBlackScholesBarrierEngine, not {kind!r}."
            " For other engines, use surface.to_quantlib()."
        )
    barrier, today = kind is ql.FdBlackScholesBarrierEngine, _today(surface, reference_date)
    steps = (BARRIER_STEPS if barrier else STEPS) if steps is None else count("steps", steps, STEPS)
    lead = calendar(surface, 0)[0] if expiry == today else 0
    if expiry - today + lead < 1:
        raise InputError(f"expiry must be after the reference date, {today.ISO()}, not {expiry.ISO()}.")
    if lead and _expired(today):
        raise InputError(f"QuantLib takes an option that expires today for worthless. To price it, {SAME_DAY}.")
    meshes = _Meshes(Daily.of(surface, calendar(surface, expiry - today, bool(lead))[1]), today - lead, steps)
    if not check:
        return meshes.engine(kind, 1)

    probes = _Probes(meshes.daily, meshes.start, np.array([meshes.days]))
    for factor in REFINEMENTS:
        error, where = probes.miss(meshes.engine(ql.FdBlackScholesVanillaEngine, factor))
        accurate = error <= (TOLERANCE if factor == REFINEMENTS[-1] else TOLERANCE / 2)
        if accurate and barrier:
            error, where = meshes.barriers_move(factor)
            accurate = error <= BARRIER_TOLERANCE
        if accurate:
            return meshes.engine(kind, factor)
    raise InputError(
        f"Even on its finest mesh, QuantLib is {error:.1%} off on {where}. The usual cause is a local volatility that "
        f"is rough or has wild wings, or a forward that falls steeply where a dividend was not given. {OTHER_ROUTES}."
    )


class _Meshes:
    """Engines for options that expire on the last day of `daily`, whose day 0 is the date `start`."""

    def __init__(self, daily: Daily, start: Any, steps: int) -> None:
        ql = quantlib()
        self.daily, self.start, self.days = daily, start, len(daily.times) - 1
        self.each_day = -(-steps // self.days)  # a whole number, so that no step straddles a jump in σ or a dividend
        width, self.deviation = daily.width()
        self.nodes = int(np.clip(2 * width / self.deviation * DENSITY, *NODES))
        # Under `localVol` the Black volatility does nothing but set the mesh's width, so it is chosen for that.
        vol = width / CUT / (self.days / DAYS_IN_A_YEAR) ** 0.5
        self.sizing = ql.BlackConstantVol(start, ql.NullCalendar(), vol, ql.Actual365Fixed())

    def engine(self, kind: Any, factor: float) -> Any:
        """With `factor` times the fewest steps and nodes.

        QuantLib's first step back from expiry reads the payoff at a barrier in place of the rebate. That error falls
        only like 1 / steps, so the asset is kept still during that step.
        """
        ql, (days, cash) = quantlib(), self.daily.dividends
        each_day = int(np.ceil(factor * self.each_day))
        still = 1 / each_day if kind is ql.FdBlackScholesBarrierEngine else 0.0
        paid = [ql.DividendVector(dates(self.start, days), cash.tolist())] if len(cash) else []
        mesh = each_day * self.days - DAMPING, int(factor * self.nodes), DAMPING
        return kind(process(self.daily, self.start, self.sizing, still), *paid, *mesh, ql.FdmSchemeDesc.Douglas(), True)

    def barriers_move(self, factor: int) -> tuple[float, str]:
        """How far knock-out options move from half this mesh to this one, at worst, and that option in words.

        They are the hardest kind: their payoff is largest at the barrier, which is near the spot or a deviation away.
        """
        ql, spot, found = quantlib(), self.daily.surface.spot, []
        coarse, fine = (self.engine(ql.FdBlackScholesBarrierEngine, size) for size in (factor / 2, factor))
        for side, knock, kind in ((-1, ql.Barrier.DownOut, "put"), (1, ql.Barrier.UpOut, "call")):
            for distance in (0.2, 1.0):
                level, strike = spot * np.exp(side * self.deviation * np.array([distance, distance - 1.5]))
                terms = _payoff(kind, strike), ql.EuropeanExercise(self.start + self.days)
                before, after = (_value(ql.BarrierOption(knock, level, 0.0, *terms), one) for one in (coarse, fine))
                error = abs(after - before) / max(min(abs(after), spot), self.deviation * spot / 100)
                found.append(
                    (float(np.nan_to_num(error, nan=np.inf)), f"the {kind} that is knocked out at {level:.5g}")
                )
        return max(found)


class _Probes:
    """On each of `days`, European options at the forward and a deviation to each side, with our PDE's prices."""

    def __init__(self, daily: Daily, start: Any, days: Array) -> None:
        self.expiries, self.kinds = dates(start, days), np.array(["put", "call", "call"])
        times = daily.times[days.astype(int)]
        y = np.array([daily.diffusion.deviation(time) * [-1, 0, 1] for time in times])
        self.strikes = daily.level(y, times[:, None])
        self.prices = daily.price(self.strikes, times[:, None], self.kinds)

    def miss(self, engine: Any) -> tuple[float, str]:
        """The engine's worst relative error, and the option in words."""
        ql, found = quantlib(), []
        for expiry, strikes, prices in zip(self.expiries, self.strikes, self.prices, strict=True):
            for kind, strike, price in zip(self.kinds, strikes, prices, strict=True):
                if not _expired(expiry):
                    value = _value(ql.VanillaOption(_payoff(kind, strike), ql.EuropeanExercise(expiry)), engine)
                    error = np.nan_to_num(abs(value - price) / max(price, prices[1] / 10), nan=np.inf)
                    found.append((float(error), f"the {kind} of strike {strike:.5g} to {expiry.ISO()}"))
        return max(found, default=(0.0, ""))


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


def _today(surface: Values, reference_date: Any) -> Any:
    """Time 0: the surface's date, or else `reference_date`, or else QuantLib's. All that are given must agree."""
    now = quantlib().Settings.instance().evaluationDate
    given = now if reference_date is None else _date("reference_date", reference_date)
    today = _date("The surface's date", surface.date) if surface.date else given
    later = "To let days pass, export surface.scenario(days=...) on its own date."
    if reference_date is not None and given != today:
        raise InputError(f"The surface is of {today.ISO()}, and not of the reference_date. Leave that out. {later}")
    if now != today:
        raise InputError(
            f"Time 0 is {today.ISO()}, but QuantLib's evaluation date is {now.ISO()}. First set "
            f"ql.Settings.instance().evaluationDate = ql.Date({today.dayOfMonth()}, {today.month()}, {today.year()}). "
            + later
        )
    return today


def _expired(date: Any) -> bool:
    return bool(quantlib().VanillaOption(_payoff("call", 1.0), quantlib().EuropeanExercise(date)).isExpired())


def _payoff(kind: str, strike: float) -> Any:
    ql = quantlib()
    return ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, float(strike))


def _value(option: Any, engine: Any) -> float:
    option.setPricingEngine(engine)
    return float(option.NPV())
