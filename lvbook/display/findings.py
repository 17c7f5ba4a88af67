"""Stored results as the cells of a table, which several pages and the README share so that they cannot differ."""

import pandas as pd

from lvbook.display.chapter import LABELS
from lvbook.experiments import grid, published
from lvbook.experiments.scorecard import REPRICE, Score, Scorecard, paper_run, verdict

SPX_RECIPES = {"": "as their network", "text": "as the text"}  # by variant


def both_ways(records: pd.DataFrame) -> str:
    """The mean reprice error by the PDE and by Monte Carlo, over those `records` whose simulation checked its steps."""
    if (records := records.dropna(subset="simulation.steps")).empty:
        return ""
    solved, simulated = records["reprice_rmse_pde"].mean(), records["reprice_rmse_mc"].mean()
    return f"{solved:.2f}\N{NO-BREAK SPACE}/\N{NO-BREAK SPACE}{simulated:.2f}"


def judged(records: pd.DataFrame, measure: str = REPRICE) -> str:
    """The mean and the range over one setting's seeds and, if the paper has that figure, their verdict and it."""
    ours, (name, weight) = Score.of(records[measure]), records[["dataset", "lambda_dup"]].iloc[0]
    cell = f"{ours:.3f}" if measure == "vol_rmse" else f"{ours}"
    theirs = published.FIGURES.get((name, measure, weight))
    return cell if theirs is None else f"{cell}, {verdict(ours, theirs)}<br>*printed {theirs:.2f}*"


def headline(card: Scorecard) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of the main result: each data set's reprice error at λ = 1."""
    rows = [
        [
            LABELS[run.dataset] + f", {SPX_RECIPES[run.variant]}" * (run.dataset == grid.SPX),
            f"*{card.target(run.dataset):.2f}*",
            "" if run.variant else f"{card.first(grid.AUTHORS[run.dataset]):.2f}",
            f"{card.score(run)}",
            verdict(card.score(run), card.target(run.dataset)),
        ]
        for run in (*map(paper_run, grid.RECIPE_OF), paper_run(grid.SPX, variant="text"))
    ]
    return ["Quotes", "*Printed*", "Authors' network", "Our runs", "Our result"], rows
