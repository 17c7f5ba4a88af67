"""Each sentence of the verdict agrees with the stored runs, and the three pages that give it agree with each other."""

import pytest

from lvbook.experiments import published, store
from lvbook.experiments.grid import DAX, SPX, SYNTHETIC
from lvbook.experiments.scorecard import REPRICE, Scorecard, below, paper_run
from tests.support import ROOT

CARD = Scorecard(store.table(ROOT / "data" / "runs"))
TEXT = paper_run(SPX, 1, "text")


def the_equation_helps():
    assert CARD.equation_lowers() == ["yes"] * 6 and CARD.equation_lowers("vol_rmse", SYNTHETIC) == ["yes"] * 2
    assert below(CARD.score(TEXT), CARD.score(paper_run(SPX, 0, "text"))) == "yes"


def the_figures_are_met():
    assert {CARD.headline()[name] for name in (*SYNTHETIC, *DAX)} == {"reproduced", "better"}


def spx_depends_on_the_recipe():
    assert [CARD.figures(variant)[SPX, REPRICE, 1] for variant in ("text", "")] == ["reproduced", "worse"]


def the_rivals_are_beaten_only_as_quoted():
    for place, day in enumerate(DAX):
        assert CARD.score(paper_run(day)).high < min(errors[place] for errors in published.DAX_BASELINES.values())
    for run in (paper_run(SPX), TEXT):
        assert CARD.score(run).high < min(reprice for _, reprice in published.SPX_BASELINES.values())
    assert list(CARD.beats_rivals().values()) == ["no"] * 5
    assert sorted(CARD.beats_rivals("reprice_rmse_mc").values()) == ["no"] * 3 + ["yes"] * 2


VERDICT = {
    "The paper holds up: training on Dupire's equation lowers its method's "
    "reprice error on all six data sets, and gives a truer volatility on the two "
    "where the truth is known.": the_equation_helps,
    "With the equation, we meet its reprice errors on the synthetic and DAX quotes.": the_figures_are_met,
    "On SPX we do so under the paper's text, one of five settings that we tried, "
    "but not under those of its authors' network.": spx_depends_on_the_recipe,
    "On the four market sets, Dupire's formula on prices fitted without the "
    "equation does as well or better.": None,  # the scorecard computes this from the surfaces, and asserts it
    "The method beats the rivals' figures that the paper quotes, but against our "
    "own tuned versions it loses five comparisons of five by the PDE, and three "
    "by Monte Carlo.": the_rivals_are_beaten_only_as_quoted,
}


@pytest.mark.parametrize("evidence", list(filter(None, VERDICT.values())))
def test_a_sentence_agrees_with_the_stored_runs(evidence):
    evidence()


@pytest.mark.parametrize("page", ["README.md", "notebooks/index.py", "notebooks/08-scorecard.py"])
def test_a_page_opens_with_those_sentences(page):
    opening = (ROOT / page).read_text("utf-8")[:2000]
    assert " ".join(VERDICT) in " ".join(opening.replace("\n#", "\n").split())
