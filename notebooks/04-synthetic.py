# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Synthetic data
#
# **When the true volatility is known, does the method find it, and how few quotes will do?**
#
# The paper's test market has $S_0 = 1000$, $r = 0.04$ and
#
# $$
# \sigma(x, t) = 0.3 + y\,e^{-y}, \qquad y = (t + 0.1)\sqrt{x + 0.1},
# $$
#
# where $x$ is the asset over $S_0$. Calls are priced by a million Euler paths with a step of 0.01, on grids of
# 10 × 20 and of 3 × 6 maturities and strikes.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np

import lvbook
from lvbook import plots
from lvbook.arrays import rms
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import grid, published, truth
from lvbook.market import synthetic
from lvbook.pricing import monte_carlo

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% tags=["hide-input"]
quotes, times = lvbook.dataset("synthetic-10x20"), np.linspace(0, 1.5, 151)
strike, maturity = synthetic.grid(64, 64)
true_vol = synthetic.true_local_vol(strike, maturity)


def draw_paths(axes, local_vol):
    paths = monte_carlo.simulate(local_vol, times, forward=quotes.curves.forward, paths=60, steps=150, seed=seed)
    axes.plot(times, paths.T, linewidth=0.4)
    axes.set(xlabel="Time (years)", ylabel="Asset price", ylim=(0, 4500))


figure = plt.figure(figsize=(9.5, 3.2))
plots.landscape(figure.add_subplot(131, projection="3d"), strike, maturity, true_vol)
draw_paths(figure.add_subplot(132), synthetic.true_local_vol)
prices = quotes.price.reshape(10, 20)
plots.landscape(figure.add_subplot(133, projection="3d"), *synthetic.grid(10, 20), prices, label="Call price")
plt.show()
say(
    "**Counterpart of the paper's Figure 3.** The true surface, some paths, and the quotes, computed live. "
    f"The quotes differ from exact prices by {rms(quotes.price - truth.exact('synthetic-10x20').price):.2f} RMS, "
    "through sampling noise and the Euler step."
)

# %% [markdown]
# ## The large set
#
# Each row below is one calibration: its surface, paths under it from the same draws as above, and its error.


# %% tags=["hide-input", "nbval-ignore-output"]
def with_and_without(name, number):
    surfaces = {weight: book.surface(name, weight) for weight in (lambda_dup, 0)}
    vols = {weight: surface.local_vol(strike, maturity) for weight, surface in surfaces.items()}
    scale = plots.limits(true_vol, *vols.values())
    figure = plt.figure(figsize=(9.5, 3 * len(surfaces)))
    for row, (weight, surface) in zip(
        figure.subfigures(len(surfaces), squeeze=False)[:, 0], surfaces.items(), strict=True
    ):
        row.suptitle(f"$\\lambda_{{dup}} = {weight:g}$")
        plots.landscape(row.add_subplot(131, projection="3d"), strike, maturity, vols[weight], scale)
        draw_paths(row.add_subplot(132), surface.local_vol)
        axes = row.add_subplot(133)
        image = plots.heat_map(axes, strike, maturity, 100 * (vols[weight] / true_vol - 1), (-30, 30), "RdBu_r")
        row.colorbar(image, ax=axes, label="Error in volatility (%)", extend="both")
    plt.show()
    say(f"**Counterpart of the paper's Figure {number}.** {LABELS[name]}. {book.origin}")


with_and_without("synthetic-10x20", 4)

# %% [markdown]
# ## The small set
#
# Eighteen quotes leave a network almost free. Between the three maturities, only the equation says what prices
# should do.

# %% tags=["hide-input", "nbval-ignore-output"]
with_and_without("synthetic-3x6", 5)

# %% [markdown]
# ## How much weight on the equation?
#
# Three errors are measured on a 256 × 256 grid against the truth. *Price* is the price network's. *Volatility* is
# the other network's. *Reprice* discards the price network and prices afresh under the calibrated volatility, which
# is what a user of the surface would do.

# %% tags=["hide-input"]
runs, origin = book.experiment("table1")
measures = ("price_rmse", "vol_rmse", "reprice_rmse_pde")


def ours(name, measure, weight):
    return runs.loc[(runs["dataset"] == name) & (runs["lambda_dup"] == weight), measure]


def cell(name, measure, weight):
    mean = spread(ours(name, measure, weight), 3 if measure == "vol_rmse" else 2)
    return f"{mean} (*{published.FIGURES[name, measure, weight]:.2f}*)"


table(
    ["Quotes", "λ", *(f"{LABELS[measure]} RMSE" for measure in measures)],
    [
        [LABELS[name].removeprefix("Synthetic "), f"{weight:g}", *(cell(name, measure, weight) for measure in measures)]
        for name in grid.SYNTHETIC
        for weight in grid.LAMBDAS
    ],
    f"**Counterpart of the paper's Table 1**, with the *published* figures in brackets. {origin} "
    "We reprice with the PDE, and the paper by Monte Carlo.",
)

figure, panels = plt.subplots(1, 3, figsize=(9, 3))
for axes, measure in zip(panels, measures, strict=True):
    for name, colour in zip(grid.SYNTHETIC, ("C0", "C1"), strict=True):
        mine = runs[runs["dataset"] == name]
        axes.semilogy(mine["lambda_dup"], mine[measure], "o", color=colour, label=f"{LABELS[name]}, ours")
        theirs = [published.FIGURES[name, measure, weight] for weight in grid.LAMBDAS]
        axes.semilogy(grid.LAMBDAS, theirs, "x:", color=colour, label=f"{LABELS[name]}, published")
    axes.set(xlabel="$\\lambda_{dup}$", ylabel=f"{LABELS[measure]} RMSE")
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plt.show()

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
small, large = ([ours(name, "reprice_rmse_pde", weight).mean() for weight in (0, 1)] for name in grid.SYNTHETIC)
tied = runs.loc[runs["lambda_dup"] > 0]
say(
    f"Turning the equation on, from λ = 0 to 1, takes the reprice error from {small[0]:.2f} to {small[1]:.2f} with "
    f"18 quotes, and from {large[0]:.2f} to {large[1]:.2f} with 200. Across all our runs with λ > 0 it lies between "
    f"{tied['reprice_rmse_pde'].min():.2f} and {tied['reprice_rmse_pde'].max():.2f}, while the volatility is off by "
    f"{tied['vol_rmse'].min():.3f} to {tied['vol_rmse'].max():.3f}. A price depends on an average of σ² along the "
    "paths to its strike, so errors of opposite sign can hide from it. Good prices do not prove a good volatility."
)
