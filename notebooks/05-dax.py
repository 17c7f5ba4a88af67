# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # DAX calls, August 2001
#
# **Does the equation steady the surface from one day to the next, and how well can real quotes be repriced?**
#
# The paper's first market is the German DAX index on 7, 8 and 9 August 2001. Each day has about 217 calls at five
# maturities, with one price each and no bid or ask. The interest rate is taken as 4%. Nobody knows the true volatility
# now, so two weaker tests remain. A good surface gives the quotes back. And since a market does not change its
# character overnight, a good surface looks much the same tomorrow.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np

import lvbook
from lvbook.display import findings, picture
from lvbook.display.chapter import LABELS, Chapter, figure, left_out, mosaic, panels, say, table, turnable
from lvbook.experiments import grid, published
from lvbook.experiments.grid import DAX
from lvbook.experiments.scorecard import below, paper_run, run_by, verdict
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)
card, tied = book.scorecard, book.tied

# %% [markdown]
# ## One day
#
# We calibrate each day with {term}`Algorithm 1`, once with Dupire's equation in the price network's loss, and once
# without it ($\lambda = 0$).

# %%
strike = np.linspace(4500, 7000, 51)
maturity = np.linspace(0.125, 0.865, 38)[:, None]
surfaces, vols = {}, {}
for weight in (tied, 0):
    surfaces[weight] = days = [book.surface(day, weight) for day in DAX]
    vols[weight] = np.array([one.local_vol(strike, maturity) for one in days])

# %% tags=["hide-input"]
turnable(
    "fig-dax-surface",
    f"The local volatility of the DAX on 7 August 2001, when the index stood at {surfaces[0][0].spot:,.0f}, with "
    f"λ = {tied:g}. An index usually has its highest volatility at low levels, since falls are turbulent. "
    f"{book.origin}",
    strike,
    maturity,
    vols[tied][0],
)

# %% [markdown]
# Does the surface in {numref}`fig-dax-surface` give the quotes back? To find out we {term}`reprice` them: we forget the
# price network, and compute each option's price from the volatility alone. The paper does that by
# {term}`Monte Carlo`, averaging payoffs over simulated paths. Solving Dupire's equation, the *PDE*, gives the same
# prices without sampling noise. The two share no numerical method, so each checks the other.

# %%
quotes = book.quotes(DAX[0], "the smiles and the butterflies")
if quotes:
    first = {weight: days[0] for weight, days in surfaces.items()}
    solved = {key: lvbook.reprice(first[key], quotes, "pde") for key in first}
    simulated = lvbook.reprice(first[tied], quotes, "mc", paths=100_000)

# %% tags=["hide-input", "within-10%"]
if quotes:
    for axes, expiry in zip(panels(2), np.unique(quotes.maturity)[[0, -1]], strict=True):
        shown = (quotes.maturity == expiry) & (abs(quotes.log_moneyness) < 0.45 * expiry**0.5)
        axes.plot(quotes.strike[shown], 100 * quotes.implied_vol()[shown], ".", color="0.3", label="Quotes")
        for weight, prices in solved.items():
            smile = 100 * quotes.implied_vol(prices["repriced"].to_numpy())
            axes.plot(quotes.strike[shown], smile[shown], label=f"Repriced, λ = {weight:g}")
        axes.set(xlabel="Strike", ylabel="Implied volatility (%)", title=f"{365 * expiry:.0f} days to expiry")
        axes.legend()
    figure(
        "fig-dax-smiles",
        "The first and the last smile of 7 August. Each line is what one calibrated volatility says the options are "
        "worth, so its distance from the dots is the reprice error.",
    )
    say(
        f"{{numref}}`fig-dax-smiles` shows the result as implied volatilities. Over all the day's quotes, the RMSE at "
        f"λ = {tied:g} is {rms(solved[tied]['repriced'] - quotes.price):.1f} index points by the PDE. By "
        f"Monte Carlo it is {rms(simulated['repriced'] - quotes.price):.1f}, where each price has a standard error of "
        f"about {rms(simulated['stderr']):.1f}."
    )
else:
    left_out("fig-dax-smiles")

# %% [markdown]
# ## Three days
#
# A method that fits noise gives itself away over time, because each day brings new noise. {numref}`fig-paper-6` shows
# all six surfaces. To put a number on what the eye sees, take the root mean square change in $\sigma$ from
# one day to the next, in {term}`volatility points <volatility point>`.

# %%
moves = {key: 100 * rms(np.diff(days, axis=0)) for key, days in vols.items()}


# %% tags=["hide-input", "within-10%"]
def maps(rows, titles, scale, colours, label, extend):
    """A row of maps for each weight, on one scale."""
    cells = mosaic(len(rows), len(titles), height=4.0)
    for row, (weight, values) in zip(cells, rows.items(), strict=True):
        for axes, title, value in zip(row, titles, values, strict=True):
            image = picture.heat_map(axes, strike, maturity, value, scale, colours)
            axes.set(title=f"{title}, λ = {weight:g}", xticks=[5000, 6500])
            axes.label_outer()
    axes.figure.colorbar(image, ax=cells, label=label, extend=extend, location="bottom", aspect=30)


maps(vols, ["7 Aug", "8 Aug", "9 Aug"], picture.limits(*vols.values()), "viridis", "Local volatility", "max")
figure(
    "fig-paper-6",
    "The surfaces seen from above: each day with the equation, and under it without. The daily change is "
    f"{moves[tied]:.1f} volatility points with it and {moves[0]:.1f} without. {book.origin} This is the counterpart of "
    "the paper's Figure 6.",
)

# %% [markdown]
# Small changes are hard to see on that scale, so {numref}`fig-dax-changes` draws the changes themselves.

# %% tags=["hide-input"]
changes = {weight: 100 * np.diff(days, axis=0) for weight, days in vols.items()}
maps(changes, ["7 to 8 Aug", "8 to 9 Aug"], (-10, 10), "RdBu_r", "Change (volatility points)", "both")
figure("fig-dax-changes", "The change in σ from one day to the next, on one scale. White is no change.")

# %% [markdown]
# One {term}`seed` could be lucky, so {numref}`tab-dax-changes` measures all three. Its last column is a yardstick: how
# much the surface changes when the quotes stay the same and only the seed differs.

# %% tags=["hide-input"]
rows, daily, scatter = [], {}, {}
for weight in (1, 0):
    runs = [[grid.Run(day, "paper", "lattice", weight, number) for day in DAX] for number in grid.SEEDS]
    stored = 100 * np.array([[book.stored_surface(run).local_vol(strike, maturity) for run in row] for row in runs])
    daily[weight] = [rms(np.diff(days, axis=0)) for days in stored]
    scatter[weight] = rms(stored - np.roll(stored, 1, axis=0))
    rows.append([weight, *(f"{change:.1f}" for change in [*daily[weight], scatter[weight]])])
assert sum(np.less(daily[1], daily[0])) == 2 and np.mean(daily[1]) < np.mean(daily[0])
assert scatter[1] < min(daily[1]) / 4 and scatter[0] > min(daily[0])
table(
    ["λ", *(f"Seed {number}" for number in grid.SEEDS), "From seed to seed"],
    rows,
    "The RMS daily change in σ, in volatility points, from stored runs.",
    name="tab-dax-changes",
)

# %% [markdown]
# On average the surface moves less with the equation, as the paper says, but one seed of the three goes the other way.
# The last column is clearer. With the equation the seeds agree closely, so nearly all of the daily change comes from
# the quotes. Without it, another seed changes the surface about as much as another day does.
#
# ## The paper's table
#
# {numref}`tab-paper-2` sets the paper's reprice errors beside ours, and beside those of the networks that its authors
# published. The verdicts follow the last chapter's rule.
#
# The paper also quotes two other methods. {term}`Tikhonov regularisation` puts $\sigma$ on a grid and fits it through
# the PDE, with a penalty on its slope {cite:p}`crepey2002`. We run our own version, which is not its author's program.
# The other fits a network to prices and applies {term}`Dupire's formula` {cite:p}`chataigner2020`. The nearest thing
# that we have is an {term}`ablation` of Algorithm 1, which [the scorecard](08-scorecard.ipynb) treats apart.

# %% tags=["hide-input"]
runs, origin = book.experiment("table2")
by_setting, rows = dict(list(runs.groupby(["lambda_dup", "dataset"]))), []
for weight in sorted(runs["lambda_dup"].unique(), reverse=True):
    rows.append([f"Algorithm 1, λ = {weight:g}", *(findings.judged(by_setting[weight, day]) for day in DAX)])
rows.append([LABELS["published"], *(findings.both_ways(card.rows([grid.AUTHORS[day]])) for day in DAX)])
grids = [findings.both_ways(card.rows([run_by("tikhonov", day)])) for day in DAX]
quoted = published.DAX_BASELINES
rows.append(["Tikhonov", *(f"{a}<br>*{b:.2f}*" for a, b in zip(grids, quoted["tikhonov"], strict=True))])
rows.append(["Network and formula", *(f"*{error:.2f}*" for error in quoted["price-network"])])
table(
    ["Method", *(LABELS[day].removeprefix("DAX ") for day in DAX)],
    rows,
    "The counterpart of the paper's Table 2: reprice RMSE in index points, on the quotes that were fitted. *Printed* "
    f"figures are in italics. Algorithm 1 has our mean and its range, by the PDE. {origin} A pair of figures is by the "
    "PDE / by Monte Carlo.",
    name="tab-paper-2",
)

# %% [markdown]
# With the equation, our seeds stay close together and close to the paper. Without it the error is several times as
# large and depends heavily on the seed, so a mean of three runs, ours or the paper's, is only a rough figure.
#
# ## Does the lattice change the answer?
#
# No. Our runs estimate the paper's loss on a {term}`lattice`, so we also ran each day once with the paper's 16,384
# random points. {numref}`tab-dax-full` sets the two side by side.

# %% tags=["hide-input"]
rows = []
for day in DAX:
    small, full = card.score(paper_run(day)), card.score(grid.FULL[day])
    assert below(small, full) == "undecided"
    minutes = [card.score(run, "cpu_seconds").value / 60 for run in (paper_run(day), grid.FULL[day])]
    rows.append([LABELS[day], f"{small}", f"{full}", "{:.0f} and {:.0f}".format(*minutes)])
table(
    ["Day", "Lattice", "Full size", "Processor minutes"],
    rows,
    "Reprice RMSE at λ = 1. The lattice's range is over three seeds, and the full-size run's over five of its last "
    "steps. The ranges overlap on every day. The times are rough, and the "
    "[benchmarks](benchmarks.ipynb#the-lattice) have careful ones.",
    name="tab-dax-full",
)

# %% [markdown]
# Notice that a full-size run wanders too. Its learning rate never becomes small, so the result is wherever the weights
# happen to be at the last step. More points do not cure that, though [chapter 13](13-extending.ipynb) shows a rate that
# falls to zero. A difference within these ranges means nothing.
#
# ## Why the error stops near 2
#
# Our Tikhonov grid is far below Algorithm 1 by the PDE, but on two days far above it by Monte Carlo. To see what it is
# fitting, price the {term}`butterfly` at each strike. That is the change in the
# slope of the prices, and divided by the distance between strikes it is the market's {term}`density`.


# %%
def butterflies(day, expiry):
    """The inner strikes of one maturity, and the quotes' density at each."""
    part = day.select(day.maturity == expiry)
    slopes = np.diff(part.price) / np.diff(part.strike)
    width = (part.strike[2:] - part.strike[:-2]) / 2
    density = np.diff(slopes) / width / day.curves.discount(expiry)
    return part.strike[1:-1], density


# %% tags=["hide-input", "within-20%"]
if quotes:
    levels, density = np.hstack([butterflies(quotes, expiry) for expiry in np.unique(quotes.maturity)])
    near = abs(levels / quotes.spot - 1) <= 0.15
    smooth = book.stored_surface(run_by("spline", DAX[0]))
    grids = [lvbook.calibrate(quotes, "tikhonov", penalty=penalty).metrics for penalty in (0.1, 10, 1000)]
    left, right = panels(2)
    at, height = butterflies(quotes, quotes.maturity.min())
    left.vlines(at, 0, 1000 * height, color="C1", label="Quotes")
    left.plot(strike, 1000 * smooth.density(strike, quotes.maturity.min()), label="Smooth fit")
    left.set(xlabel="Strike", ylabel="Density (per 1,000 points)", xlim=(4500, 7000))
    left.legend(loc="upper left")
    for name, checks, style in (("Tikhonov, three penalties", grids, "o-C1"), ("Smooth fit", [smooth.metrics], "oC0")):
        right.semilogx([c["roughness"] for c in checks], [c["reprice_rmse_pde"] for c in checks], style, label=name)
    right.set(xlabel="Roughness of σ", ylabel="Reprice RMSE (index points)", ylim=0)
    right.legend()
    figure(
        "fig-dax-butterflies",
        "First, the density at the first maturity of 7 August, from the quotes and from a smooth fit by the "
        "{term}`spline method`. Second, what it costs in {term}`roughness` to follow the spikes, as the grid's penalty "
        "is lowered.",
    )
    say(
        f"Within 15% of the spot, {(abs(density[near]) < 1e-6).sum()} of the day's {near.sum()} butterflies cost "
        "nothing, to the last digit quoted. The prices are straight lines between a few strikes, as if they had been "
        "interpolated, and their density is the row of spikes in {numref}`fig-dax-butterflies`. A smooth density "
        f"cannot follow it, and the smooth fit stops at an RMSE of {smooth.metrics['reprice_rmse_pde']:.1f}. The grid "
        f"reaches {grids[0]['reprice_rmse_pde']:.1f}, with a surface that is "
        f"{np.log10(grids[0]['roughness'] / smooth.metrics['roughness']):.1f} orders of magnitude rougher."
    )
else:
    left_out("fig-dax-butterflies")

# %% [markdown]
# A spike in the density needs a volatility that is tiny at that strike, so that paths linger there, and huge on either
# side, so that they hurry across. A simulation needs extremely short steps to follow such a surface, and that is why
# the two repricers part company on the grid. [The scorecard](08-scorecard.ipynb#against-other-methods) has both
# figures for every method.
#
# ## What we found
#
# We reproduce the paper's reprice error on all three days, and so do the networks that its authors published. The
# equation lowers that error on every day. It makes the surface depend far less on the seed, and somewhat less on the
# day, though three seeds do not settle that. On these quotes an error near 2 is the cost of being smooth, and a much
# lower one means that the corners of the data have been fitted. Our tuned Tikhonov grid does that: it beats Algorithm 1
# on every day by the PDE, but on only one by the paper's measure, Monte Carlo.

# %% tags=["remove-cell"]
for day in DAX:
    theirs = card.score(grid.AUTHORS[day])
    assert card.headline()[day] == verdict(theirs, card.target(day)) == "reproduced"
assert card.equation_lowers(datasets=DAX) == ["yes"] * 3
for measure, wins in (("reprice_rmse_pde", 3), ("reprice_rmse_mc", 1)):
    assert [card.beats_rivals(measure)[day, "tikhonov"] for day in DAX].count("no") == wins

# %% [markdown]
# ## Exercises
#
# **Exercise 1.** A method that returned the same flat volatility every day would have a daily change of zero. A method
# that passed through every quote would have a reprice error of zero. Why is neither test enough alone?
#
# <details><summary>Solution</summary>
#
# Each can be won by ignoring the other. The flat surface is steady because it ignores the quotes. The exact one is
# scored on the very quotes that it was fitted to, so it is rewarded for fitting their noise. A method should do well on
# both. Better still is to score it on quotes that it never saw, as the [next chapter](06-spx.ipynb) does.
#
# </details>
#
# **Exercise 2.** A surface has a true reprice RMSE of 2.5. You measure it by Monte Carlo, with a standard error of 1.2
# in each price. What do you expect to find?
#
# <details><summary>Solution</summary>
#
# The noise is independent of the surface's errors, so on average the squares add: $\sqrt{2.5^2 + 1.2^2} \approx 2.8$.
# Any one simulation can be well off that, even below 2.5, because all the options share the same paths and their errors
# move together.
#
# </details>
#
# **Exercise 3.** How much of the daily change could be the market's own? Calibrate the three days with
# `lvbook.calibrate`, whose default method has no random start, and measure its daily change in the same way.

# %% tags=["solution", "within-5%"]
if quotes:
    days = [lvbook.calibrate(lvbook.dataset(day)) for day in DAX]
    steady = np.array([one.local_vol(strike, maturity) for one in days])
    say(
        f"It changes by {100 * rms(np.diff(steady, axis=0)):.1f} volatility points a day, against "
        f"{moves[tied]:.1f} for Algorithm 1 with the equation and {moves[0]:.1f} without. The index fell by "
        f"{1 - surfaces[0][-1].spot / surfaces[0][0].spot:.0%} over the three days, and the quotes moved with it, so "
        "zero is not the ideal. A surface that moves far more than this is moving for reasons of its own, and one that "
        "moves far less may be too stiff to follow the quotes. So a smaller daily change is weak evidence for the "
        "equation: a surface that fits the quotes more closely can move more."
    )
