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
# On a real market a calibration can be compared with prices, but never with the volatility behind them, because nobody
# knows it. So the first test of a method is an invented market. We choose a {term}`local volatility`, compute option
# prices from it, hide it, and ask {term}`Algorithm 1` to find it again. This chapter follows section 4.1 of
# {cite:t}`wang`.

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
from lvbook.display.chapter import LABELS, Chapter, figure, panels, say, slider, table
from lvbook.experiments import grid, truth
from lvbook.experiments.scorecard import REPRICE, paper_run
from lvbook.market import synthetic
from lvbook.pricing import pde
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)
card, tied = book.scorecard, book.tied
SMALL, LARGE = grid.SYNTHETIC

# %% [markdown]
# ## A market whose answer we know
#
# The asset starts at $S_0 = 1000$, the interest rate is 4%, and the local volatility is
#
# $$
# \begin{aligned}
# \sigma(S, t) &= 0.3 + z\,e^{-z}, \\
# z &= (t + 0.1)\sqrt{S / S_0 + 0.1}.
# \end{aligned}
# $$ (eq-synthetic-vol)
#
# Here and in the exercises, $t$ is in years. The hump $z e^{-z}$ rises until $z = 1$ and then falls. So this volatility
# grows with the asset's level at early dates and shrinks with it at late ones, and a method cannot succeed by guessing
# one fixed shape.
#
# The quotes are calls with strikes from 500 to 3,000 and maturities from 0.3 to 1.5 years. The *large set* has 10
# maturities of 20 strikes, and the *small set* has 3 of 6. Each price is an average over a million simulated paths, in
# {term}`Euler steps <Euler step>` of 0.01 years, so it carries a little error, as a real quote does.
# {numref}`fig-paper-3` shows the volatility, the paths and the prices.

# %% tags=["hide-input"]
quotes, curves = lvbook.dataset(LARGE), synthetic.curves()
strike, maturity = synthetic.grid(64, 64)
true_vol = synthetic.true_local_vol(strike, maturity)
times, shocks = np.linspace(0, 1.5, 151), np.random.default_rng(seed).standard_normal((150, 60))


def draw_paths(axes, local_vol):
    """Sixty paths, from the same random shocks whatever the volatility."""
    paths, step = [np.full(60, synthetic.SPOT)], times[1]
    for time, shock in zip(times[:-1] + step / 2, shocks, strict=True):
        deviation = local_vol(paths[-1], time) * np.sqrt(step)
        paths.append(paths[-1] * np.exp(synthetic.RATE * step - deviation**2 / 2 + deviation * shock))
    axes.plot(times, paths, linewidth=0.5)
    axes.set(xlabel="Time (years)", ylabel="Asset price", ylim=(0, 4500))


picture.landscape(panels(projection="3d"), strike, maturity, true_vol, (0.3, 0.8))
left, right = panels(2)
draw_paths(left, synthetic.true_local_vol)
for row in (0, 4, 9):
    chosen = slice(20 * row, 20 * row + 20)
    right.plot(
        quotes.strike[chosen], quotes.price[chosen], ".-", lw=0.6, label=f"{quotes.maturity[20 * row]:.2f} years"
    )
right.set(xlabel="Strike", ylabel="Call price")
right.legend()
noise = rms(quotes.price - truth.exact(LARGE).price)
figure(
    "fig-paper-3",
    "The true local volatility, some paths under it, and three of the large set's ten maturities. A method is given "
    f"only dots like those in the last panel. They differ from exact prices by {noise:.2f} RMS, so a calibration "
    "cannot be expected to do much better than that. This is the counterpart of the paper's Figure 3.",
)

# %% [markdown]
# ## Three ways to be wrong
#
# Algorithm 1 returns two networks, and each can be compared with the truth. That gives a *price error* and a
# *volatility error*. But someone who prices an exotic option throws the price network away and uses only the
# volatility. So the third error does the same: it solves Dupire's equation under the calibrated volatility, and
# compares those prices with the true ones. This is the {term}`reprice error`, the figure on which the paper judges
# every method.
#
# Each is a root mean square ({term}`RMSE`) over a grid of 256 maturities and 256 strikes. Nearly all of those points
# lie between the quotes, so passing through the quotes is not enough to score well.

# %%
exact = truth.exact_quotes(256, 256)
points = exact.strike, exact.maturity


def errors(surface):
    repriced = lvbook.reprice(surface, exact, engine="pde")["repriced"]
    true_sigma = synthetic.true_local_vol(*points)
    return {
        "price": rms(surface.price(*points) - exact.price),
        "volatility": rms(surface.local_vol(*points) - true_sigma),
        "reprice": rms(repriced - exact.price),
    }


# %% [markdown]
# ## With and without the equation
#
# The paper's idea is one term in the price network's loss: the {term}`residual` of Dupire's equation, with the weight
# $\lambda$. To see what the term does, calibrate twice. At $\lambda = 0$ the prices are fitted to the quotes alone, and
# the volatility has to explain whatever they do in between. At $\lambda = 1$ the prices must also be ones that a smooth
# volatility can produce. `book.surface` opens a {term}`stored run`, or trains one if you have changed the parameters.

# %%
surfaces, found = {}, {}
for name in (LARGE, SMALL):
    for weight in (tied, 0):
        surfaces[name, weight] = book.surface(name, weight)
        found[name, weight] = errors(surfaces[name, weight])


# %% tags=["hide-input", "within-10%"]
def with_and_without(name, label, number):
    for weight in (tied, 0):
        surface = surfaces[name, weight]
        vol, top = surface.local_vol(strike, maturity), panels(projection="3d")
        picture.landscape(top, strike, maturity, vol, (0.3, 0.8))
        top.set_title(f"λ = {weight:g}")
        left, right = panels(2)
        draw_paths(left, surface.local_vol)
        image = picture.heat_map(right, strike, maturity, 100 * (vol / true_vol - 1), (-30, 30), "RdBu_r")
        right.figure.colorbar(image, label="Error in volatility (%)", extend="both")
        given = lvbook.dataset(name)
        right.plot(given.strike, given.maturity, ".", color="C2", ms=3, clip_on=False)
    figure(
        label,
        f"{LABELS[name]}, with λ = {tied:g} and then with λ = 0. Under each calibrated surface are paths from the same "
        f"shocks as in {{numref}}`fig-paper-3`, and the relative error, with a dot at each quote. "
        f"{book.origin} This is the counterpart of the paper's Figure {number}.",
    )
    held, free = found[name, tied], found[name, 0]
    say(
        f"In {{numref}}`{label}` the price network's error is {held['price']:.2f} with the equation and "
        f"{free['price']:.2f} without. The volatility's error is {held['volatility']:.3f} against "
        f"{free['volatility']:.3f}, and the reprice error is {held['reprice']:.2f} against {free['reprice']:.2f}."
    )


with_and_without(LARGE, "fig-paper-4", 4)

# %% [markdown]
# Compare the price errors with the reprice errors. A network that is free of the equation can fit 200 prices very well,
# and still ripple between them by amounts too small to see. Volatility depends on the second derivative of the prices,
# where ripples are large. So good prices need not come with a good volatility.
#
# Now take most of the quotes away. Eighteen prices leave a network with tens of thousands of weights almost free.
# Between the three maturities, only the equation says what prices should do.

# %% tags=["hide-input", "within-10%"]
with_and_without(SMALL, "fig-paper-5", 5)

# %% [markdown]
# ## How much weight on the equation?
#
# A method that needs $\lambda$ tuned is of little use on a market, where there is no truth to tune it against.
# Move the slider of {numref}`fig-synthetic-lambda` to follow the small set as $\lambda$ grows. It looks at a maturity
# of 0.6 years, where there is no quote at all. Above zero the volatilities are much alike, so the second panel
# magnifies errors in price.

# %% tags=["hide-input"]
levels, between = np.linspace(500, 3000, 61), 0.6
true_calls = pde.price(
    synthetic.true_local_vol, levels, between, "call", forward=curves.forward, discount=curves.discount
)
unquoted = lvbook.Quotes.from_arrays(between, levels, "call", true_calls, curves)


def draw(weight):
    surface = book.stored_surface(paper_run(SMALL, weight))
    left, right = panels(2)
    left.plot(levels, synthetic.true_local_vol(levels, between), color="0.3", lw=1, label="True")
    left.plot(levels, surface.local_vol(levels, between), color="C1", label="Volatility network")
    left.set(xlabel="Strike", ylabel="Local volatility")
    right.plot(levels, 0 * levels, color="0.3", lw=1)
    right.plot(levels, surface.price(levels, between) - true_calls, label="Price network")
    right.plot(levels, lvbook.reprice(surface, unquoted, "pde")["repriced"] - true_calls, "--", label="Repriced")
    right.set(xlabel="Strike", ylabel="Error in the call's price", ylim=(-0.5, 4.5))
    left.legend()
    right.legend()


slider(
    "fig-synthetic-lambda",
    "The local volatility and the errors in prices at 0.6 years, from stored runs on the small set. Where the two "
    "networks are self-consistent, the price network's error and the repriced one coincide. At λ = 0 they run off the "
    "scale. From 0.5 on, they keep much the same shape and size.",
    "λ",
    grid.LAMBDAS,
    draw,
    still=[0.0, 1.0],
)

# %% [markdown]
# One run can be lucky, so {numref}`tab-paper-1` repeats each setting from three {term}`seeds <seed>`, as the paper
# does. Each run is on the {term}`lattice`, under the table's {term}`recipe`. Throughout the book, a figure is
# *reproduced* if our mean is within a factor of 1.25 of it, and otherwise ours is *better* or *worse*.
#
# The authors also published one trained pair of networks for each set, which `lvbook.published` opens. We score those
# in the same way.

# %% tags=["hide-input"]
runs, origin = book.experiment("table1")
measures, rows = (REPRICE, "price_rmse", "vol_rmse"), []
for name in grid.SYNTHETIC:
    size, theirs = len(truth.exact(name)), card.rows([grid.AUTHORS[name]])
    for weight, records in runs[runs["dataset"] == name].groupby("lambda_dup"):
        rows.append([size, f"{weight:g}", *(findings.judged(records, measure) for measure in measures)])
    price, vol = theirs[["price_rmse", "vol_rmse"]].iloc[0]
    rows.append([size, "Authors' network", findings.both_ways(theirs), f"{price:.2f}", f"{vol:.3f}"])
table(
    ["Quotes", "λ", *(f"{LABELS[measure]} RMSE" for measure in measures)],
    rows,
    "The counterpart of the paper's Table 1. Each cell has our mean, its range and its verdict, and under them the "
    f"*printed* figure. {origin} We reprice by the PDE, and the paper by Monte Carlo. The authors' networks are "
    "repriced by the PDE / by Monte Carlo.",
    name="tab-paper-1",
)

# %% [markdown]
# Read down the reprice errors. The whole gain comes in the step from $\lambda = 0$ to 0.5, and after it $\lambda$
# hardly matters. That is the pattern that the paper reports, and it means that $\lambda$ needs no tuning.
#
# Do not make much of our *better* figures on the large set. The paper's reprice errors come from a simulation, whose
# noise adds to an error this small. Its authors' own network does as well as ours under the PDE.

# %% tags=["remove-cell"]
for name in grid.SYNTHETIC:
    off, *on = (card.score(paper_run(name, weight)).value for weight in grid.LAMBDAS)
    assert off > 5 * max(on) and max(on) < 2 * min(on)

# %% [markdown]
# ## The hole before the first maturity
#
# One figure in {numref}`tab-paper-1` stands out. The authors' own network for the small set has good prices and a good
# volatility, and yet it reprices far worse than their table says. The cause is worth knowing, because it is easy to
# repeat.
#
# The quotes begin at 0.3 years, and the price and volatility errors are measured from there. But every path starts at
# zero. If no {term}`collocation point` is drawn before the first maturity, then no loss looks at $\sigma$ there, and it
# is whatever the network happens to extrapolate. {numref}`fig-hole` shows our recipe with that one change, beside the
# authors' network.

# %% tags=["hide-input"]
sparse = {"Points from $t = 0$": book.stored_surface(paper_run(SMALL))}
sparse["Points from 0.3 years"] = book.stored_surface(grid.HOLE)
if authors := book.authors(SMALL, "the authors' network"):
    sparse[LABELS["published"]] = authors
axes, early = panels(), np.linspace(0, 0.9, 91)
axes.axvspan(0, 0.3, color="0.5", alpha=0.15, lw=0)
axes.plot(early, synthetic.true_local_vol(synthetic.SPOT, early), color="0.3", lw=1, label="True")
for label, surface in sparse.items():
    axes.plot(early, surface.local_vol(synthetic.SPOT, early), label=label)
axes.set(xlabel="Time (years)", ylabel="Local volatility at the money")
axes.legend(loc="lower right")
figure(
    "fig-hole",
    "Calibrations of the small set. No quote lies in the shaded stretch, so nothing can fix the shape of σ there. "
    "Points in it do fix the total variance, which is what later prices depend on.",
)

# %% [markdown]
# On an invented market we can test that explanation. Keep each volatility from the first maturity on, put the true one
# before it, and price again. {numref}`tab-true-start` is a diagnosis and not a result, since it uses the answer.

# %% tags=["hide-input"]
mended = {label: (errors(one)["reprice"], truth.error_with_true_start(one)) for label, one in sparse.items()}
assert all(before > 3 * after for before, after in list(mended.values())[1:])
table(
    ["Run", "Reprice RMSE", "With the true start"],
    [[label, f"{before:.2f}", f"{after:.2f}"] for label, (before, after) in mended.items()],
    "The small set at λ = 1, one run each. Filling the hole removes most of the error of the runs that have it.",
    name="tab-true-start",
)

# %% [markdown]
# So we infer that the published network is not one of those behind Table 1. The script that was released with it draws
# no point before the first maturity, and has no repricer. The paper's text draws them on the whole unit square, and
# with that our runs give its figures. We do not know which script made the table.
#
# ## Does the equation filter noise?
#
# The paper argues that the equation also cleans the quotes. Noise does not obey Dupire's equation, so prices that must
# obey it cannot follow the noise. Real quotes cannot test this, since nobody knows their noise, but ours can. We take
# the large set's exact prices, and move each {term}`implied volatility` by an independent normal error. Then we
# calibrate with and without the equation, and measure the errors against the exact prices.

# %% tags=["hide-input"]
sizes = list(grid.NOISE.values())
added = [rms(truth.noisy(LARGE, size, 0).price - truth.exact(LARGE).price) for size in sizes]
noisy = {
    (measure, weight): np.array([card.first(paper_run(LARGE, weight, variant), measure) for variant in grid.NOISE])
    for measure in measures
    for weight in (1, 0)
}
table(
    ["Noise (points)", "In the quotes", *(f"{LABELS[measure]} RMSE" for measure in measures)],
    [
        [f"{size:g}", f"{added[row]:.2f}"]
        + [
            "<br>".join(f"{noisy[measure, weight][row]:.{2 + (measure == 'vol_rmse')}f}" for weight in (1, 0))
            for measure in measures
        ]
        for row, size in enumerate(sizes)
    ],
    "Errors against the truth, with λ = 1 above and λ = 0 below. The noise is a standard deviation in "
    "{term}`volatility points <volatility point>`, and the second column is its RMS in price. Stored runs of one seed, "
    "in which both weights see the same noise.",
    name="tab-filter",
)

# %% [markdown]
# It does. Any smooth fit averages some noise away, but in {numref}`tab-filter` the prices without the equation keep
# over half of it. With the equation they keep about a third at the two larger sizes. At the smallest the two are level.
# The volatility gains far more, at every size, because it depends on second derivatives of the prices, which magnify
# whatever noise is left.

# %% tags=["remove-cell"]
kept = {weight: noisy["price_rmse", weight] / added for weight in (1, 0)}
assert (kept[0] > 0.5).all() and (abs(kept[1][1:] - 1 / 3) < 0.07).all() and abs(kept[1][0] - kept[0][0]) < 0.05
assert (noisy["vol_rmse", 0] > 5 * noisy["vol_rmse", 1]).all()

# %% [markdown]
# ## What we found
#
# The method finds the true volatility, to about one volatility point from 200 quotes and to two or three from 18.
# The equation is what makes that possible: without it the reprice error is many times as large. It also filters noise
# out of the quotes, as the paper says. At $\lambda = 1$ we reproduce the paper's reprice error on the small set, and do
# better than it on the large one. The next two chapters turn to real quotes, where only prices can be checked.

# %% tags=["remove-cell"]
large, small = (100 * card.score(paper_run(name), "vol_rmse").value for name in (LARGE, SMALL))
assert round(large) == 1 and 2 < small < 3
assert [card.headline()[name] for name in (SMALL, LARGE)] == ["reproduced", "better"]

# %% [markdown]
# ## Exercises
#
# **Exercise 1.** At $\lambda = 0$, Algorithm 1 still trains the volatility network on Dupire's equation. What, then, is
# switched off, and why does it matter more with 18 quotes than with 200?
#
# <details><summary>Solution</summary>
#
# The equation no longer acts on the *prices*. Between quotes the price network may then take any shape that rises with
# maturity, even one with a butterfly arbitrage, and the volatility network must explain that shape, however odd. With
# 200 quotes there is little room between them. With 18 there are gaps of 0.6 years and 500 in strike.
#
# </details>
#
# **Exercise 2.** The paper prints {eq}`eq-synthetic-vol` with $S$ in place of $S / S_0$. What would that volatility
# look like, and would it be a good test?
#
# <details><summary>Solution</summary>
#
# At $S = 1000$ and $t = 0.3$, $z$ would be about 12.6, so $z e^{-z}$ would be under 0.0001. The volatility would be a
# flat 0.3 at every quoted strike and maturity, and higher only in the first weeks. That is nearly the Black-Scholes
# model, and tests very little.
#
# </details>
#
# **Exercise 3.** Does a small reprice error prove a small volatility error? Multiply the true volatility by
# $1 + 0.1\sin(2\pi t / 0.3)$, and then by a constant 1.01. Which changes the volatility more, and which the prices at
# the small set's quotes?


# %% tags=["solution"]
def moved_by(factor):
    def local_vol(level, time):
        return synthetic.true_local_vol(level, time) * factor(time)

    calls = truth.exact(SMALL)
    terms = calls.strike, calls.maturity, "call"
    prices = pde.price(local_vol, *terms, forward=curves.forward, discount=curves.discount)
    change = rms(local_vol(strike, maturity) - true_vol)
    return f"the volatility by {change:.3f} and the prices by {rms(prices - calls.price):.2f}"


say(
    f"The wave moves {moved_by(lambda time: 1 + 0.1 * np.sin(2 * np.pi * time / 0.3))}. The constant moves "
    f"{moved_by(lambda time: 1.01)}. A price depends on an average of σ² up to its maturity, so errors of opposite "
    "sign hide from it. Good prices do not prove a good volatility."
)
