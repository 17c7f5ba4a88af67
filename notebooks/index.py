# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Learning local volatility
#
# An executable companion to *Deep self-consistent learning of local volatility*, by {cite:t}`wang`.
#
# The paper holds up: training on Dupire's equation lowers its method's reprice error on all six data sets, and gives a
# truer volatility on the two where the truth is known. With the equation, we meet its reprice errors on the synthetic
# and DAX quotes. On SPX we do so under the paper's text, one of five settings that we tried, but not under those of its
# authors' network. On the four market sets, Dupire's formula on prices fitted without the equation does as well or
# better. The method beats the rivals' figures that the paper quotes, but against our own tuned versions it loses five
# comparisons of five by the PDE, and three by Monte Carlo.
#
# Start with [chapter 1](01-dupire.ipynb), [the scorecard](08-scorecard.ipynb), or [Install](../manual/install.md) for
# your own chain.

# %% tags=["parameters", "remove-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["remove-cell"]
import numpy as np

from lvbook.display.chapter import LABELS, Chapter, figure, panels, turnable
from lvbook.experiments import grid, published
from lvbook.experiments.scorecard import REPRICE, paper_run, run_by

book = Chapter(profile, seed, lambda_dup, retrain, output)
card = book.scorecard

# %% tags=["remove-input"]
axes, names = panels(height=3.2), list(grid.RECIPE_OF)
places = np.arange(len(names))
for weight, colour, label in ((1, "C0", "with the equation"), (0, "C1", "without")):
    ours = [card.score(paper_run(name, weight)) for name in names]
    axes.hlines(places + 0.12, [one.low for one in ours], [one.high for one in ours], colour)
    axes.plot([one.value for one in ours], places + 0.12, "o", color=colour, ms=5, label=f"Ours, {label}")
    printed = [published.FIGURES[name, REPRICE, weight] for name in names]
    axes.plot(printed, places - 0.12, "D", color=colour, mfc="none", ms=5, label=f"Printed, {label}")
axes.set(
    xscale="log", xlabel="Reprice error (RMS, in units of price)", yticks=places, yticklabels=map(LABELS.get, names)
)
axes.xaxis.set_major_formatter("{x:g}")
axes.invert_yaxis()
axes.figure.legend(ncols=2, loc="outside upper center")
figure(
    "fig-verdict",
    "The paper's reprice errors and ours, with Dupire's equation in the price network's loss and without it. Lower is "
    "better. A dot is our mean of three runs, and its line is their range. SPX is under the settings of the authors' "
    "network.",
)

# %% [markdown]
# ## The idea
#
# Option prices imply a volatility for every level of an asset and every date: its {term}`local volatility`, as in
# {numref}`fig-front`. Reading it off real quotes is notoriously unstable. The paper steadies it by training two neural
# networks, one for prices and one for volatility, until they satisfy {term}`Dupire's equation` together. The test of
# the result is its {term}`reprice error`, which {numref}`fig-verdict` shows: price the options afresh under that
# volatility, and see how far they are from the quotes. One number, λ, says how much the equation counts, and
# {numref}`fig-synthetic-lambda` has a slider that moves it.
#
# This book derives the method, runs it, and then rebuilds it so that a whole option chain takes seconds on a laptop.
# You need to know the Black-Scholes model and some Python. The book is independent, and not the authors' work.
#
# The paper appeared in the *Journal of Computational Finance* 29(2), 2025. Every figure that we quote as printed is
# from [its third version on arXiv](https://arxiv.org/abs/2201.07880v3).

# %% tags=["remove-input"]
strike, maturity = np.linspace(4500, 7000, 51), np.linspace(0.125, 0.865, 38)[:, None]
vol = book.stored_surface(run_by("spline", grid.DAX[0])).local_vol(strike, maturity)
turnable(
    "fig-front",
    "The local volatility of the DAX index on 7 August 2001, by lvbook's default method. It runs from "
    f"{vol.min():.0%} to {vol.max():.0%}, and is highest where the index would have fallen.",
    strike,
    maturity,
    vol,
)

# %% [markdown]
# ## Which method to use
#
# Use the default, the {term}`spline method`. It takes the paper's idea to its limit: prices are the exact solution of
# the equation, so they cannot disagree with the volatility. It fits real chains inside their spreads, and says how far
# the quotes determine the result. The {term}`fast method` keeps the paper's two networks and trains them in seconds.
# Run the paper's own {term}`Algorithm 1` to study it or to build on it. It takes a few minutes.
#
# | If you want to | Go to |
# |---|---|
# | Calibrate your own option chain | [Install](../manual/install.md), then [Your own quotes](10-your-quotes.ipynb) |
# | Learn the mathematics | [Local volatility and Dupire's equation](01-dupire.ipynb), and read on |
# | Try an idea of your own | [Extending the method](13-extending.ipynb) |
# | See what makes it quick | [The fast method](09-fast.ipynb), then [the spline method](11-spline.ipynb) |
# | Price other options with a surface | [Pricing](12-pricing.ipynb) |
# | Calibrate every day, and hedge | [A month of SPX](14-month.ipynb) |
# | Find a part of the paper in the book | [From the paper to the book](../paper-map.md) |
# | Look up a word or a symbol | [Notation and terms](../notation.md) |
# | Change a number and run a chapter again | [Running the notebooks](../manual/notebooks.md) |
