"""The default method on real chains, hard smiles and known volatilities: python -m benchmarks.accuracy"""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

import lvbook
from benchmarks import cases, shocks
from lvbook.experiments import coverage
from lvbook.experiments.grid import SPX
from lvbook.market import black
from lvbook.support.arrays import Array
from lvbook.support.files import to_json, write_atomic
from lvbook.surface import measures
from lvbook.surface.resolution import determines_vol

SOON = 3.2 / 365
DRAWS, REPEATS = 20, 20
# Other ways to quote the known volatilities, each with a quarter of the repeats.
LAYOUTS: dict[str, dict[str, Any]] = {
    "usual": {},
    "wide": {"width": 4.0},
    "tight": {"width": 0.25},
    "dense": {"strikes": 80},
    "sparse": {"strikes": 9, "days": (35, 182, 364)},
}


def held_out(quotes: lvbook.Quotes, held: Array, method: str = "spline") -> dict[str, float]:
    """The share of the `held` quotes inside their spreads after a fit to the rest, by its own prices and the PDE."""
    found = measures.errors(measures.compare(lvbook.calibrate(quotes.select(~held), method), quotes.select(held)))
    return {"own": found["fit_inside_spread"], "pde": found["reprice_inside_spread"]}


def straight_lines(quotes: lvbook.Quotes, held: Array) -> float:
    """The same share when each expiry's other implied volatilities are joined by straight lines in the strike."""
    vols, guessed = quotes.implied_vol(), np.full(len(quotes), np.nan)
    for maturity in np.unique(quotes.maturity):
        expiry = quotes.maturity == maturity
        known = np.flatnonzero(expiry & ~held & np.isfinite(vols))
        known = known[np.unique(quotes.strike[known], return_index=True)[1]]
        if len(known):
            lines = make_interp_spline(quotes.strike[known], vols[known], k=min(len(known) - 1, 1))
            guessed[expiry] = lines(quotes.strike[expiry])
    y = quotes.log_moneyness
    value = black.time_value(y, guessed * np.sqrt(quotes.maturity)) + black.intrinsic(y, quotes.is_call)
    price = quotes.curves.unit(quotes.maturity) * value
    return float(((quotes.bid <= price) & (price <= quotes.ask))[held].mean())


def wings(quotes: lvbook.Quotes, whole: lvbook.Surface) -> float | None:
    """After a fit to the strikes within a deviation of the money, how often its band holds `whole` at the others."""
    deviation = whole.implied_vol(whole.forward(quotes.maturity), quotes.maturity) * np.sqrt(quotes.maturity)
    distance = abs(quotes.log_moneyness) / deviation
    if not (far := (distance > 1) & (distance < 3)).any():
        return None
    points = quotes.strike[far], quotes.maturity[far]
    (low, high), sigma = (
        lvbook.calibrate(quotes.select(distance <= 1)).local_vol_band(*points),
        whole.local_vol(*points),
    )
    return float(np.mean((low <= sigma) & (sigma <= high)))


def chain(quotes: lvbook.Quotes, rivals: tuple[str, ...]) -> dict[str, Any]:
    """The shares inside the spread: of all quotes, of the nearest, of those held out, and under drawn surfaces."""
    surface, soon = lvbook.calibrate(quotes), quotes.maturity <= SOON
    inside = cases.inside(surface, quotes)
    alternate, sparse = cases.other_strikes(quotes), cases.between_eighth_strikes(quotes)
    return {
        "quotes": len(quotes),
        "passed": surface.metrics["passed"],
        "inside": inside.mean(),
        "inside_soon": inside[soon].mean() if soon.any() else None,
        "strikes": {method: held_out(quotes, alternate, method) for method in ("spline", *rivals)},
        "strikes_by_lines": straight_lines(quotes, alternate),
        "eighth": {"spline": held_out(quotes, sparse)["pde"], "lines": straight_lines(quotes, sparse)},
        "expiries": [held_out(quotes, cases.third_expiries(quotes, first))["pde"] for first in (1, 2, 3)],
        "draws": [cases.inside(drawn, quotes).mean() for drawn in surface.draw(DRAWS)],
        "wings": wings(quotes, surface),
        "megabytes": len(surface.to_bytes()) / 1e6,
    }


def smile(quotes: lvbook.Quotes, method: str, **options: Any) -> dict[str, Any]:
    """The errors in basis points of volatility: at every quote, and where the price determines a volatility."""
    surface = lvbook.calibrate(quotes, method, **options)
    table = measures.compare(surface, quotes)
    error = 1e4 * abs(table["repriced_vol"] - table["implied_vol"])
    sound = error[determines_vol(quotes, table["implied_vol"].to_numpy())]
    result = {"mean": error.mean(), "worst": error.max(), "lost": error.isna().sum()}
    return result | {"sound_mean": sound.mean(), "sound_worst": sound.max(), "passed": surface.metrics["passed"]}


def bands(name: str, repeats: int, **layout: Any) -> dict[str, float]:
    """How often the 90% band holds the truth, over fresh noise: within the quotes, and beyond their strikes."""
    surfaces = [lvbook.calibrate(coverage.noisy_quotes(name, 100 + seed, **layout)) for seed in range(repeats)]
    within, beyond = ([coverage.held(surface, name, beyond=side) for surface in surfaces] for side in (False, True))
    return {"within": np.mean(within), "stderr": np.std(within, ddof=1) / repeats**0.5, "beyond": np.mean(beyond)}


def shock(market: coverage.Shock, repeats: int) -> dict[str, dict[str, float]]:
    """The mean of `Shock.score` over fresh noise."""
    scores = [market.score(lvbook.calibrate(market.quotes(100 + seed))) for seed in range(repeats)]
    return {part: pd.DataFrame([score[part] for score in scores]).mean().to_dict() for part in scores[0]}


def headline(chains: list[dict[str, Any]]) -> dict[str, Any]:
    """The range and the mean over `chains` of the share of hidden quotes inside, given every eighth strike."""
    result: dict[str, Any] = {"chains": len(chains)}
    for method in ("spline", "lines"):
        shares = [row["eighth"][method] for row in chains]
        result[method] = {"lowest": min(shares), "mean": np.mean(shares), "highest": max(shares)}
    return result


def main() -> None:
    """Measure everything, and store it."""
    warnings.simplefilter("ignore")  # the verdicts are stored
    result: dict[str, Any] = {"chains": {}, "smiles": {}, "repeats": REPEATS, "smile_accuracy": cases.SMILE_ACCURACY}
    result["coverage"] = {
        layout: {name: bands(name, REPEATS // 4 if options else REPEATS, **options) for name in coverage.KNOWN}
        for layout, options in LAYOUTS.items()
    }
    result["shocks"] = {label: shock(market, REPEATS // 4) for label, market in shocks.markets().items()}
    result["chains"][SPX] = chain(lvbook.dataset(SPX), ("fast", "andreasen-huge"))
    for path in cases.chains():
        result["chains"][path.stem] = chain(lvbook.read_quotes(path), ("fast",))
        print(f"{path.name}, after {time.process_time():.0f} s of processor time", flush=True)
    if downloads := [row for name, row in result["chains"].items() if name != SPX]:
        result["held_out"] = headline(downloads)
    for name in cases.SMILES:
        if (quotes := cases.smile(name)) is not None:
            result["smiles"][name] = {
                "stated": smile(quotes, "spline", accuracy=cases.SMILE_ACCURACY),
                "spline": smile(quotes, "spline"),
                "fast": smile(quotes, "fast"),
            }
    write_atomic(Path(__file__).parent / "results" / "accuracy.json", to_json(result))


if __name__ == "__main__":
    main()
