# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # SPX puts, May 2019
#
# **Does the surface price options that it has never seen?**
#
# These are puts on the S&P 500, split by [Chataigner and co-authors](../bibliography.md) into a training set and a
# test set of nearly equal size. The paper takes $r = 0.023$ and no dividends. Nothing in lvbook was tuned on the
# test set.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np

from lvbook import plots
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import published
from lvbook.experiments.grid import SPX, Run

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## With and without the equation

# %% tags=["hide-input", "nbval-ignore-output"]
strike, maturity = np.linspace(1800, 3600, 91), np.linspace(0.055, 2.5, 60)[:, None]
tied, one_way = (book.surface(SPX, weight).local_vol(strike, maturity) for weight in (lambda_dup, 0))
difference = 100 * abs(one_way / tied - 1)
figure = plt.figure(figsize=(10, 3.3))
for place, (weight, vol) in enumerate([(lambda_dup, tied), (0, one_way)], start=1):
    axes = figure.add_subplot(1, 3, place, projection="3d")
    plots.landscape(axes, strike, maturity, vol, plots.limits(tied, one_way))
    axes.set(title=f"$\\lambda_{{dup}} = {weight:g}$", zlim=(0, max(tied.max(), one_way.max())))
axes = figure.add_subplot(133)
image = plots.heat_map(axes, strike, maturity, difference, (0, 100), "magma_r")
figure.colorbar(image, ax=axes, label="Relative difference (%)", extend="max")
plt.show()
say(f"**Counterpart of the paper's Figure 7.** {book.origin} The median difference is {np.median(difference):.0f}%.")

# %% [markdown]
# ## The test set
#
# *Interpolation* is the error of a method's own prices at the test quotes. *Reprice* is the error of prices under
# its local volatility. A method can be good at the first and useless at the second.

# %% tags=["hide-input"]
runs, origin = book.experiment("table3")
measures = ("price_rmse", "reprice_rmse_pde")


def row(label, records, theirs=None):
    printed = [f"*{value:.2f}*" for value in theirs] if theirs else ["", ""]
    inside = f"{records['reprice_inside_spread'].mean():.0%}" if len(records) else ""
    return [label, *(spread(records[measure]) for measure in measures), inside, *printed]


rows = [
    row(f"Algorithm 1, λ={w}", runs[runs["lambda_dup"] == w], [published.FIGURES[SPX, m, w] for m in measures])
    for w in (0, 1)
]
for method in (*published.SPX_BASELINES, "tikhonov", "andreasen-huge", "fast"):
    rows.append(row(LABELS[method], book.runs(SPX, method), published.SPX_BASELINES.get(method)))
    if len(tuned := book.runs(SPX, method, "tuned")):
        rows.append(row("… tuned", tuned, None))
table(
    ["Method", "Interpolation", "Reprice", "Inside the spread", "*Interpolation, published*", "*Reprice, published*"],
    rows,
    f"**Counterpart of the paper's Table 3.** RMSE in index points. {origin} The other rows are stored runs too. "
    "[Our baselines](09-fast.ipynb) differ from the ones that the paper quotes.",
)

# %% [markdown]
# ## The dividends that were left out
#
# The index pays dividends, so its forward grows more slowly than $e^{rT}$. A model without them has its forward too
# high, and finds the puts too dear. All it can do is raise the volatility, most of all for puts in the money, where
# a small error in the forward is large beside the time value.
#
# The data come with the day's curves, which `lvbook.dataset("spx-2019-train", dividends=True)` uses. Here is the
# fast method both ways.

# %% tags=["hide-input"]
cases = {"No dividends": "", "The day's curves": "dividends"}
fast = {label: book.stored_surface(Run(SPX, "fast", "default", variant=variant)) for label, variant in cases.items()}
near = fast["No dividends"].spot * np.linspace(0.8, 1.2, 81)
figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True)
for axes, time in zip(panels, (0.1, 0.5, 2.0), strict=True):
    for label, surface in fast.items():
        axes.semilogy(near, surface.local_vol(near, time), label=label)
    axes.set(xlabel="Strike", title=f"{time:g} years")
panels[0].set_ylabel("Local volatility")
panels[0].legend()
plt.show()
times = np.linspace(0.1, 2.5, 49)[:, None]
table(
    ["Curves", "Forward at 2 years", "Highest σ within 20% of the spot", "Test reprice RMSE"],
    [
        [
            label,
            f"{surface.forward(2):.0f}",
            f"{surface.local_vol(near, times).max():.2f}",
            spread(book.runs(SPX, "fast", cases[label])["reprice_rmse_pde"]),
        ]
        for label, surface in fast.items()
    ],
    "Stored runs of the fast method. The highest σ is over maturities from 0.1 years.",
)

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
means = runs.groupby("lambda_dup")["reprice_rmse_pde"].mean()
say(
    f"On unseen quotes our runs of Algorithm 1 reprice at {means[1]:.2f} with the equation and {means[0]:.2f} "
    f"without. The published figures are {published.FIGURES[SPX, 'reprice_rmse_pde', 1]} and "
    f"{published.FIGURES[SPX, 'reprice_rmse_pde', 0]}. The fast method reaches "
    f"{book.runs(SPX, 'fast')['reprice_rmse_pde'].mean():.2f}, so errors of several points are not noise in the "
    "quotes: a smooth local volatility fits them closely. It does so even with the wrong forward, by distorting "
    "itself. A good reprice error does not vouch for the curves."
)
