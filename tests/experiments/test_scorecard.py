"""The scorecard's rules, and that its story is true with none, some or all of the full-size runs."""

import pandas as pd
import pytest

import lvbook
from lvbook.display import findings
from lvbook.display.chapter import LABELS
from lvbook.experiments import grid, store, truth
from lvbook.experiments.scorecard import FACTOR, Score, Scorecard, below, run_by, target, verdict
from tests.support import ROOT

RECORDS = store.table(ROOT / "data" / "runs").drop([run.name for run in grid.FULL.values()], errors="ignore")


def card_with(factors):
    """The stored runs, and invented full-size ones whose error is a factor times the target, give or take 5%."""
    rows = {}
    for name, factor in factors.items():
        error = factor * target(name)
        late = [0.95 * error, 1.05 * error, error]
        rows[grid.FULL[name].name] = {
            "reprice_rmse_pde": error,
            "reprice_rmse_mc": error,
            "late.reprice_rmse_pde": late,
        }
    return Scorecard(pd.concat([RECORDS, pd.DataFrame.from_dict(rows, orient="index")]))


@pytest.mark.parametrize(
    ("ours", "word"),
    [
        (Score(4.9, 4.9, 4.9), "reproduced"),
        (Score(5.5, 5.1, 6.0), "worse"),
        (Score(5.5, 4.9, 6.0), "undecided"),
        (Score(3.0, 2.9, 3.1), "better"),
        (Score(3.0, 2.5, 3.3), "undecided"),
        (Score(), "not run"),
    ],
)
def test_a_difference_within_the_spread_is_undecided(ours, word):
    assert verdict(ours, 4.0) == word


def test_a_range_is_printed_only_if_its_ends_print_differently():
    score = Score(2.002, 2.001, 2.004)
    assert f"{score}" == "2.00" and f"{score:.3f}".split() == ["2.002", "(2.001", "to", "2.004)"]


def test_one_score_is_below_another_only_if_their_ranges_are_apart():
    low, high, wide = Score(1, 0.5, 1.5), Score(3, 2, 4), Score(2, 1, 3)
    assert [below(low, high), below(high, low), below(low, wide), below(low, Score())] == [
        "yes", "no", "undecided", "not run",
    ]  # fmt: skip


def test_the_story_names_exactly_the_missing_runs():
    assert findings.full_size(card_with({})).startswith("None of the six")
    stored, _, missing = findings.full_size(card_with({grid.DAX[1]: 1.1, grid.SPX: 2})).partition("Not yet computed")
    stored = " ".join(stored.split())
    assert "2 of the six runs" in stored and "none passes lvbook's check" in stored and "synthetic" not in stored
    assert "DAX 8 August at 3.60 (3.42 to 3.78) against their 3.27." in stored
    assert "SPX is worse, at 8.32 (7.90 to 8.74) against their saved 4.16." in stored
    assert [name for name in grid.FULL if LABELS[name] not in missing.partition(".")[0]] == [grid.DAX[1], grid.SPX]


def test_the_whole_story_counts_markets_apart_and_the_runs_that_pass():
    card = card_with(dict.fromkeys(grid.FULL, 1.0) | {grid.SPX: 1.28})
    card.records.loc[[grid.FULL[name].name for name in grid.SYNTHETIC], "check.passed"] = True
    story = findings.full_size(card)
    assert "all six runs" in story and "2 pass lvbook's check" in story and "Not yet computed" not in story
    assert "reproduce 3 of 4 market reprice errors:" in story and "SPX is undecided" in story
    assert "reproduce 2 of 2 synthetic reprice errors:" in story


def test_a_full_size_run_takes_the_small_ones_place_against_the_rivals():
    for measure in ("reprice_rmse_pde", "reprice_rmse_mc"):
        assert card_with(dict.fromkeys(grid.FULL, 0.01)).beats_rivals(measure) == ["yes"] * 10
        assert card_with(dict.fromkeys(grid.FULL, 100)).beats_rivals(measure) == ["no"] * 10


def test_a_method_is_stood_for_by_one_declared_run_whatever_it_scores():
    declared = grid.select()
    assert {run_by(run.method, run.dataset) for run in declared} <= set(declared)
    assert {run_by("price-network", name).variant for name in grid.FULL} == {"tuned"}


def test_every_method_is_compared_by_the_same_simulation():
    runs = {run_by(run.method, run.dataset) for run in grid.select()} | set(grid.select(["maturities", "no-equation"]))
    records = Scorecard(RECORDS).rows(runs)
    assert len(records) == len(runs) and records["simulation.steps"].notna().all() and records["paths"].nunique() == 1


def test_a_cause_is_given_only_for_a_run_that_is_worse():
    for name, recipe in grid.RECIPE_OF.items():
        for factor in (1.0, 1.28, 3.0):
            story = findings.full_size(card_with({name: factor}))
            given = [key for key, cause in findings.CAUSES.items() if cause in story]
            assert given == [recipe] * (factor == 3.0 and name not in grid.DAX)


def test_a_failed_spx_run_is_counted_against_the_rivals_and_shown_without():
    good = dict.fromkeys(grid.DAX, 0.01)
    story, small = findings.claims(card_with(good | {grid.SPX: 100})), card_with(good).beats_rivals()
    assert "6 of 10 cases when the prices come from the PDE" in story
    assert f"in its place, the counts are {findings.cases(small)} and" in story
    assert "in its place" not in findings.claims(card_with(good | {grid.SPX: 1.0}))


def test_the_stated_causes_hold_on_the_stored_runs_that_miss():
    runs = ROOT / "data" / "runs"
    missed = [name for name, word in Scorecard(store.table(runs)).full_size().items() if word == "worse"]
    assert set(grid.SYNTHETIC) <= set(missed)
    for name in missed:
        surface = lvbook.load(runs / grid.FULL[name].name / "surface.npz")
        if name in grid.SYNTHETIC:
            assert truth.error_with_true_start(surface) < FACTOR * target(name)
        else:
            assert name == grid.SPX and surface.local_vol(surface.spot, 1.0) < 0.01
