"""Warm starts on consecutive days of a real chain: python -m benchmarks.refits"""

import time
import warnings
from typing import Any

import lvbook
from benchmarks import cases
from benchmarks.timing import store


def measure(quotes: lvbook.Quotes, start: lvbook.Surface | None) -> tuple[dict[str, Any], lvbook.Surface]:
    """The figures of one calibration with its check, and its surface. The seconds are the processor's."""
    before = time.process_time()
    surface = lvbook.calibrate(quotes, warm_start=start)
    figures = {
        "seconds": time.process_time() - before,
        "loss": surface.history["fit"][-1] + surface.history["smooth"][-1],
    }
    return figures | {key: surface.metrics[key] for key in ("steps", "passed", "reprice_inside_spread")}, surface


def day(quotes: lvbook.Quotes, yesterday: lvbook.Surface) -> tuple[dict[str, Any], lvbook.Surface]:
    """The figures of a cold fit, of a warm one and of a refit from the cold one, and the warm surface."""
    cold, cold_surface = measure(quotes, None)
    warm, warm_surface = measure(quotes, yesterday)
    refit, _ = measure(quotes, cold_surface)
    return {"cold": cold, "warm": warm, "refit": refit}, warm_surface


def main() -> None:
    """Start each day from the warm fit of the day before, and store the figures."""
    warnings.simplefilter("ignore")  # the verdicts are stored
    if not (paths := cases.days()):
        raise SystemExit("This needs daily chains, in a folder `history` beside LVBOOK_DATA.")
    surface, days = lvbook.calibrate(lvbook.read_quotes(paths[0])), {}
    for quotes in map(lvbook.read_quotes, paths[1:]):
        if quotes.date != str(surface.date):  # a file may repeat a day
            days[quotes.date], surface = day(quotes, surface)
    store("refits", {"days": days})


if __name__ == "__main__":
    main()
