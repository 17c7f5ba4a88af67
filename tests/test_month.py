"""The scores of the study of a month, on markets whose next day is known."""

import json
from dataclasses import replace

import numpy as np
import pytest

import lvbook
from benchmarks import month, month_hedges, month_runs
from lvbook.market import black
from lvbook.support.arrays import rms
from tests.support import ROOT

STRIKES = np.arange(3600.0, 4401, 50)


def quoted(surface, maturities):
    """The options out of the money, at the surface's own prices."""
    maturity = np.c_[maturities]
    kind = np.where(surface.forward(maturity) > STRIKES, "put", "call")
    price = surface.price(STRIKES, maturity, kind)
    return lvbook.Quotes.from_arrays(maturity, STRIKES, kind, price, surface.curves, date=str(surface.date))


def flat(vol, spot=4000.0, date="2024-01-02", days=(90, 180, 360)):
    """Quotes and their surface under Black-Scholes."""
    curves, maturity = lvbook.Curves.flat(spot, 0.05, 0.02), np.c_[list(days)] / 365
    y = curves.log_moneyness(STRIKES, maturity)
    price = curves.unit(maturity) * black.time_value(y, vol * np.sqrt(maturity))
    quotes = lvbook.Quotes.from_arrays(maturity, STRIKES, np.where(y < 0, "put", "call"), price, curves, date=date)
    return quotes, lvbook.calibrate(quotes, lambda _: lambda strike, time: np.full(np.shape(strike * time), vol))


def test_under_black_scholes_a_hedged_option_earns_its_gamma_and_pays_its_theta():
    today, surface = flat(0.2)
    tomorrow, _ = flat(0.2, 4080.0, "2024-01-03", (89, 179, 359))
    found = month_hedges.hedged(surface, today, tomorrow)

    strike, maturity = np.meshgrid(np.arange(3850.0, 4151, 50), np.array([90, 180, 360]) / 365)
    d1 = (np.log(4000 / strike) + (0.03 + 0.02) * maturity) / (0.2 * np.sqrt(maturity))
    gamma = np.exp(-0.02 * maturity - d1**2 / 2) / (4000 * 0.2 * np.sqrt(2 * np.pi * maturity))
    expected = rms(gamma / 2 * (80**2 - (0.2 * 4000) ** 2 / 365))
    assert found["options"] >= strike.size  # with those that were calls today and are puts tomorrow
    assert [found[hold] for hold in month_hedges.HOLDS] == pytest.approx([expected] * 3, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("hold", ["local_vol", "moneyness"])
def test_the_delta_that_holds_what_the_market_holds_hedges_best(chain_surface, hold):
    maturities = chain_surface.maturities[-3:-1]
    today, tomorrow = (quoted(chain_surface.scenario(spot=move, hold=hold), maturities) for move in (0, -0.003))
    found = month_hedges.hedged(chain_surface, today, tomorrow)
    assert all(found[hold] < found[other] / 4 for other in month_hedges.HOLDS if other != hold)
    assert (found["vol_change"] == pytest.approx(found["expected_vol_change"], rel=0.05)) == (hold == "local_vol")


def test_an_old_surface_prices_a_market_that_obeyed_it_and_misses_one_that_did_not(chain_surface):
    gap = 3 / 365
    later = [chain_surface.scenario(spot=-0.01, days=3, hold=hold) for hold in ("local_vol", "moneyness")]
    obeyed, slid = (month.overnight(chain_surface, quoted(s, s.maturities[2:]), gap) for s in later)
    assert obeyed["local_vol"] < 0.05 and obeyed["smile"] > 1 and slid["local_vol"] > 1


def test_two_flat_surfaces_are_as_far_apart_as_their_volatilities():
    found = month.distance(flat(0.2)[1], flat(0.21, spot=4040.0)[1])
    assert found == pytest.approx({"mean": 1, "point": 1, "mean_share": np.log(1.05)}, rel=1e-3)


def test_a_race_ends_at_the_loss_that_both_runs_reach():
    cold = np.r_[np.nan, 1 / np.arange(2, 1001)]
    assert month.race(cold, 1 / (400 + np.arange(1, 101))) == {"cold": 500, "warm": 100}
    assert month.race(cold, 1 / (950 + np.arange(1, 101))) == {"cold": 1000, "warm": 50}
    assert month.race(cold, 1 / (400 + np.arange(1, 101)), factor=2) == {"cold": 250, "warm": 1}


def test_each_warm_run_starts_from_the_day_before_and_at_the_rate_where_a_cold_one_ends():
    runs = month_runs.design()
    assert len({run.name for run in runs}) == len(runs)
    for run in filter(lambda run: run.warm, runs):
        assert run.parent in runs and np.busday_count(run.parent.day, run.day) == 1
        assert replace(run.parent, day=run.day, warm=True) == run
    assert pytest.approx(1e-3 / 1.1**14) == month_runs.LAST_RATE


def test_the_stored_scores_are_of_the_declared_runs():
    rows = json.loads((ROOT / "benchmarks" / "results" / "month.json").read_text("utf-8"))["runs"]
    stored = [month_runs.Run(row["day"], row["lambda_dup"], row["warm"], row["seed"]) for row in rows]
    assert stored == month_runs.design()
