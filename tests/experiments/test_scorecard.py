"""The scorecard's rules."""

import pytest

from lvbook.display import findings
from lvbook.experiments import grid, store
from lvbook.experiments.scorecard import MARKETS, Score, Scorecard, below, paper_run, run_by, verdict
from tests.support import ROOT

RECORDS = store.table(ROOT / "data" / "runs")


def card_with(factor):
    """The stored runs, with each reprice error of Algorithm 1 multiplied by `factor`."""
    records = RECORDS.copy()
    records.loc[records["method"] == "paper", ["reprice_rmse_pde", "reprice_rmse_mc"]] *= factor
    return Scorecard(records)


@pytest.mark.parametrize(
    ("ours", "word"),
    [
        (Score(5.0, 4.0, 6.0), "reproduced"),
        (Score(3.2, 3.2, 3.2), "reproduced"),
        (Score(5.1, 4.0, 6.0), "worse"),
        (Score(3.1, 2.5, 4.0), "better"),
        (Score(), "not run"),
    ],
)
def test_a_verdict_is_on_the_mean_and_within_a_factor_of_1_25(ours, word):
    assert verdict(ours, 4.0) == word


def test_a_range_is_printed_only_if_its_ends_print_differently():
    score = Score(2.002, 2.001, 2.004)
    assert f"{score}" == "2.00" and f"{score:.3f}".split() == ["2.002", "(2.001", "to", "2.004)"]


def test_one_score_is_below_another_only_if_their_ranges_are_apart():
    low, high, wide = Score(1, 0.5, 1.5), Score(3, 2, 4), Score(2, 1, 3)
    assert [below(low, high), below(high, low), below(low, wide), below(low, Score())] == [
        "yes", "no", "undecided", "not run",
    ]  # fmt: skip


@pytest.mark.parametrize(("factor", "word", "answer"), [(0.01, "better", "yes"), (100, "worse", "no")])
def test_the_verdicts_follow_the_records(factor, word, answer):
    card = card_with(factor)
    assert set(card.headline().values()) == {word}
    for measure in ("reprice_rmse_pde", "reprice_rmse_mc"):
        assert list(card.beats_rivals(measure).values()) == [answer] * 5


def test_no_ablation_counts_as_a_rival():
    rivals = Scorecard(RECORDS).beats_rivals()
    assert {rival for _, rival in rivals} == {"tikhonov", "ssvi", "gp"} and {name for name, _ in rivals} == set(MARKETS)


def test_every_row_is_judged_against_its_printed_figure():
    card = Scorecard(RECORDS)
    assert [card.target(name) for name in grid.RECIPE_OF] == [1.88, 1.16, 2.85, 3.27, 2.67, 3.26]
    runs = [*map(paper_run, grid.RECIPE_OF), paper_run(grid.SPX, 1, "text")]
    for run, row in zip(runs, findings.headline(card)[1], strict=True):
        assert len(card.seeds(run)) == 3 and row[-1] == card.figures(run.variant)[run.dataset, "reprice_rmse_pde", 1.0]
        assert f", {row[-1]}<br>*printed " in findings.judged(card.seeds(run))


def test_every_method_is_stood_for_by_a_stored_run_and_compared_by_the_same_simulation():
    runs = {run_by(run.method, run.dataset) for run in grid.select()} | set(grid.select(["maturities", "no-equation"]))
    records = Scorecard(RECORDS).rows(runs)
    assert len(records) == len(runs) and records["simulation.steps"].notna().all() and records["paths"].nunique() == 1
