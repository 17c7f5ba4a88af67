"""The scorecard in sentences, which the front page and the scorecard's chapter share so that they cannot differ."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from lvbook.display.chapter import LABELS
from lvbook.experiments import grid
from lvbook.experiments.scorecard import MARKETS, REPRICE, Scorecard, target, verdict

VERDICTS = ("reproduced", "better", "worse", "undecided", "not run")
# Why a full-size run is worse than the paper's, by its recipe. A test holds each to the stored surfaces.
CAUSES = {
    "table1": "The cause is the time before the first maturity, where those settings leave the volatility free.",
    "table3": "There we had to guess two of the settings, and under our guess the volatility collapses to zero.",
}


def listed(items: Iterable[str]) -> str:
    """Some words, joined as in a sentence."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def tally(verdicts: Iterable[str]) -> str:
    """How many there are of each verdict."""
    counts = Counter(verdicts)
    return listed(f"{counts[word]} {word}" for word in VERDICTS if counts[word])


def cases(answers: list[str]) -> str:
    """In how many cases the answer is yes, and in how many it is open."""
    undecided = f" ({answers.count('undecided')} undecided)" if "undecided" in answers else ""
    return f"{answers.count('yes')} of {len(answers)} cases{undecided}"


def both_ways(records: pd.DataFrame) -> str:
    """The reprice error of the first seed among `records`, by the PDE and by Monte Carlo."""
    if records.empty:
        return ""
    first = records.sort_values("seed").iloc[0]
    return f"{first['reprice_rmse_pde']:.2f}\N{NO-BREAK SPACE}/\N{NO-BREAK SPACE}{first['reprice_rmse_mc']:.2f}"


def checked(card: Scorecard, run: grid.Run) -> str:
    """Whether a stored run "passes" the check or "fails" it."""
    return "passes" if card.passes([run])[0] else "fails"


def full_size(card: Scorecard) -> str:
    """What the runs at the authors' size and settings show, and which of them are missing."""
    run = grid.Run(grid.DAX[0], profile="paper")
    ours, theirs = card.score(run), target(run.dataset)
    return (
        f"{_recipes(card)} A separate run has the full size but lvbook's default settings. It reprices "
        f"{LABELS[run.dataset]} at {ours.value:.2f} against their {theirs:.2f} ({verdict(ours, theirs)})."
    )


def _recipes(card: Scorecard) -> str:
    passed, stored = card.passes(grid.FULL.values())
    if not stored:
        return (
            "None of the six runs at the authors' full size and settings has been computed yet, so whether their "
            "reprice errors come back is still open."
        )
    sentences = [
        f"We have {f'{stored} of the' if card.outstanding else 'all'} six runs at the authors' full size and settings, "
        f"and {_passing(passed)} lvbook's check.",
        *_group(card, "market", MARKETS),
        *_group(card, "synthetic", grid.SYNTHETIC),
        "Brackets give the range over five late steps.",
    ]
    if card.outstanding:
        sentences.append(f"Not yet computed, and so still open: {listed(LABELS[name] for name in card.outstanding)}.")
    return " ".join(sentences)


def _group(card: Scorecard, kind: str, names: Iterable[str]) -> list[str]:
    """Sentences on the stored full-size runs among `names`: those that are reproduced, and then each other one."""
    judged = card.full_size()
    verdicts = {name: judged[name] for name in names if name not in card.outstanding}
    if not verdicts:
        return []
    figures = {
        name: f"at {card.score(grid.FULL[name])} against their {'saved ' * (name == grid.SPX)}{target(name):.2f}"
        for name in verdicts
    }
    same = [f"{LABELS[name]} {figures[name]}" for name, word in verdicts.items() if word == "reproduced"]
    missed = {grid.RECIPE_OF[name] for name, word in verdicts.items() if word == "worse"}
    return [
        f"We reproduce {len(same)} of {len(verdicts)} {kind} reprice errors" + (f": {listed(same)}." if same else "."),
        *(f"{LABELS[name]} is {word}, {figures[name]}." for name, word in verdicts.items() if word != "reproduced"),
        *(cause for recipe, cause in CAUSES.items() if recipe in missed),
    ]


def _passing(count: int) -> str:
    return f"{count or 'none'} pass{'es' if count < 2 else ''}"


def laptop(card: Scorecard) -> str:
    """What the small runs show, with synthetic and market figures apart."""
    figures = card.figures()
    synthetic, market = figures.loc[list(grid.SYNTHETIC)], figures.loc[list(MARKETS)]
    passed, stored = card.passes(grid.select(["table2", "table3"]))
    return (
        f"With a thirty-second of the paper's collocation points, its {len(synthetic)} synthetic figures come out as "
        f"{tally(synthetic)}, and its {len(market)} market figures as {tally(market)}. Of those runs' {stored} stored "
        f"market surfaces, {_passing(passed)} lvbook's check."
    )


def claims(card: Scorecard) -> str:
    """The paper's two main claims."""
    small = [LABELS[name] for name in MARKETS if name in card.outstanding]
    where = "" if len(small) in (0, len(MARKETS)) else f" for {listed(small)}"
    return (
        f"Training on Dupire's equation lowers the reprice error of the paper's networks in "
        f"{cases(card.equation_lowers())}. Its method reprices better than our versions of its rivals in "
        f"{cases(card.beats_rivals())} when the prices come from the PDE, and in "
        f"{cases(card.beats_rivals('reprice_rmse_mc'))} when they are simulated."
        + f" That comparison rests on small runs{where}, which handicaps the paper's method." * bool(small)
        + _without_collapse(card)
    )


def _without_collapse(card: Scorecard) -> str:
    """The comparison with the rivals again, if a failed SPX run has stood for the paper's method."""
    if card.full_size()[grid.SPX] != "worse":
        return ""
    other = Scorecard(card.records.drop(grid.FULL[grid.SPX].name))
    solved, simulated = (cases(other.beats_rivals(measure)) for measure in (REPRICE, "reprice_rmse_mc"))
    return (
        " On SPX that comparison rests on a run that failed. With the small run at lvbook's defaults in its place, "
        f"the counts are {solved} and {simulated}."
    )
