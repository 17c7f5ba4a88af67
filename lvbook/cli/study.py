"""A calibration to one of the paper's data sets, beside the figure that the paper prints."""

from lvbook.experiments.execute import Task, score
from lvbook.experiments.grid import SPX, SYNTHETIC, Run
from lvbook.experiments.published import FIGURES
from lvbook.surface import Surface

MEASURE = "reprice_rmse_pde"
SCORED_ON = dict.fromkeys(SYNTHETIC, "exact prices on the paper's grid") | {SPX: "the test set"}


def beside_the_paper(surface: Surface, dataset: str) -> str:
    """Our reprice error on the quotes that the paper scores, and its own at the same λ, or else at λ = 1."""
    printed = {key[2]: figure for key, figure in FIGURES.items() if key[:2] == (dataset, MEASURE)}
    if not printed:
        return f"The paper prints no figure for a fit to {dataset}."
    weight = surface.metrics["settings"].get("lambda_dup")
    weight = weight if weight in printed else 1.0
    ours = score(surface, Task.of(Run(dataset)))[MEASURE]
    return (
        f"Reprice RMSE on {SCORED_ON.get(dataset, 'the fitted quotes')}: {ours:.2f}. "
        f"The paper prints {printed[weight]:.2f} for its method at lambda = {weight:g}, as the mean of three runs."
    )
