# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Discussion
#
# **What would it take to use this every day?**
#
# A desk calibrates at least once a day, for every asset that it trades, so the time of one run matters. The paper
# closes with two proposals: start each day from the day before, and spread the work over several GPUs. This chapter
# runs the method on chains as they are downloaded today, tries the first proposal, counts the cost behind the second,
# and lists what neither of them fixes.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
from functools import partial

import numpy as np

import lvbook
from lvbook.display.chapter import LABELS, Chapter, figure, left_out, panels, say, table
from lvbook.experiments.grid import DAX, FULL
from lvbook.experiments.scorecard import paper_run, run_by
from lvbook.market.cut import cut
from lvbook.market.downloads import HISTORY, fetch
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)
card = book.scorecard

# %% [markdown]
# ## A chain of your own
#
# The paper's data sets are all calls or all puts, and each was given its own settings. A downloaded chain has both
# kinds, and nobody to choose for it. So when you name no {term}`recipe`, `method="paper"` makes three choices. The
# networks, the losses and the steps are still the paper's.
#
# 1. **It fits calls.** The arbitrage penalty of [chapter 2](02-rescaling.ipynb) fights exact puts, so each put becomes
#    the call that put-call parity makes of it.
# 2. **It moves $K_{\max}$ out,** to three standard deviations above the last forward, and beyond every quote. The
#    printed call is zero at $k = 1$, and calls really are nearly worthless that far out.
# 3. **It draws points on the whole unit square.** The asset's paths leave the quoted strikes, and the volatility has
#    to be trained wherever they go.
#
# `surface.metrics["chosen"]` records what these came to. We try them on the SPX chains of five days in a row. `cut`
# takes about 200 quotes from each, as many as a DAX day has. They are at seven expiries from a month to a year, and at
# strikes from 0.75 to 1.2 times the spot.


# %%
def scored(days, part, out):
    files = [fetch(HISTORY[f"2026-08-{day}"]) for day in days]
    sets = [part(lvbook.read_quotes(file)) for file in files]
    paper = {"method": "paper", "profile": profile, "lambda_dup": lambda_dup}
    scores = lvbook.compare({"Algorithm 1": paper}, sets, seeds=[seed], out=out)
    return scores.assign(Quotes=list(map(len, sets)), Spot=[q.spot for q in sets])


week = book.stored_scores("five-days", partial(scored, range(10, 15), cut))
whole = book.stored_scores("whole-chain", partial(scored, [10], lambda q: q))

# %% tags=["hide-input"]
week["Share"] = week["Reprice RMSE"] / week["Spot"]
forms = {"Quotes": "d", "Spot": ",.0f", "Reprice RMSE": ".2f", "Share": ".3%"}
table(
    ["Day", *list(forms)[:-1], "Over the spot"],
    [
        [day["Data set"][:10], *(format(day[title], form) for title, form in forms.items())]
        for _, day in week.iterrows()
    ],
    "Algorithm 1 with no option given, from one seed. The errors are in index points, on the quotes that were fitted. "
    "These days played no part in making the three choices.",
    name="tab-own-chain",
)
assert retrain or (week["Share"].max() < 0.0005 and set(week["Passed"]) == {"0 of 1"})

# %% [markdown]
# Every day of {numref}`tab-own-chain` reprices within a twentieth of a per cent of the spot, which is as close as
# the DAX days come. That is still wider than the spreads, so each surface fails {term}`the check`, and says so.

# %% tags=["hide-input"]
whole = whole.iloc[0]
say(
    f"The whole chain of the first day has {whole['Quotes']:,} quotes, with expiries from a day to five years. The "
    f"same call reprices them at an RMSE of {whole['Reprice RMSE']:.1f}, which is "
    f"{whole['Reprice RMSE'] / whole['Spot']:.3%} of the spot, and fails the check too. Every step prices every quote, "
    "so it takes several times as long. For a whole chain, use the default method."
)
assert retrain or whole["Passed"] == "0 of 1"

# %% [markdown]
# ## Starting from yesterday
#
# A run of {term}`Algorithm 1` begins with random weights, and spends many steps learning what any option price looks
# like. Yesterday's networks know that already, and [the DAX chapter](05-dax.ipynb) showed that the surface moves little
# overnight. So start from their weights. This is a {term}`warm start`, and starting from random weights is a *cold*
# one.
#
# Algorithm 1 has no rule for when to stop, so we must choose. We give the warm run a thirtieth of the steps. We also
# start it at the reduced learning rate with which yesterday's run ended, about a quarter of the first, since a larger
# one would shake out what the weights know.

# %%
yesterday, cold = book.surface(DAX[0]), book.surface(DAX[1])
today = book.quotes(DAX[1], "the warm starts")
if today:
    before = yesterday.metrics["settings"]
    decays = (before["iterations"] - 1) // before["decay_every"]
    changes = {"iterations": before["iterations"] // 30, "warm_up": 0}
    changes["learning_rate"] = before["learning_rate"] / before["decay"] ** decays
    warm = lvbook.calibrate(today, "paper", warm_start=yesterday, **before | changes)

# %% tags=["hide-input", "within-20%"]
if today:
    axes = panels()
    for label, run in (("Cold", cold), ("From 7 August", warm)):
        axes.loglog(run.history["step"] + 1, run.history["fit"], lw=0.8, label=label)
    axes.set(xlabel="Step", ylabel="$L_{\\rm fit}$ (squared scaled price)")
    axes.legend()
    figure(
        "fig-daily-start",
        "How far Algorithm 1 is from the quotes of 8 August, step by step. Both axes are logarithmic. Look for the "
        f"step at which the cold run first gets as low as the warm one. {book.origin} The warm run is live.",
    )
    say(
        f"The warm run in {{numref}}`fig-daily-start` reprices at {warm.metrics['reprice_rmse_pde']:.1f} after "
        f"{warm.metrics['steps']:,} steps. The fair comparison is with all three stored cold runs of that day, which "
        f"give {card.score(paper_run(DAX[1])):.1f} after 30,000. Remember that the warm run inherits all of "
        "yesterday's training."
    )
else:
    left_out("fig-daily-start")

# %% [markdown]
# That is one day. [A month of SPX](14-month.ipynb) carries a warm start through two weeks, and counts the steps that it
# saves at an equal loss.
#
# The [fast method](09-fast.ipynb) does have a stopping rule: it stops when a step lowers the loss by less than a share
# called the *tolerance*. So there the saving can be counted. But there is a trap. A cold run ends in a long crawl of
# small gains, which a warm run has inherited. So lvbook lets a warm run stop at five times the tolerance, and judges it
# over fewer steps. To tell the better start from the earlier stop, we also run it under the cold run's rule.


# %%
def two_more_days(start, **options):
    """8 and 9 August, each from the day before if there is a `start`."""
    days = []
    for day in DAX[1:]:
        days.append(lvbook.calibrate(lvbook.dataset(day), "fast", seed, start, **options))
        start = start and days[-1]
    return days


if today:
    first = lvbook.calibrate(lvbook.dataset(DAX[0]), "fast", seed)
    ways = {"Cold": two_more_days(None)}
    ways["Warm, same rule"] = two_more_days(first, quick_warm_stop=False)
    ways["Warm, by default"] = two_more_days(first)

# %% tags=["hide-input", "within-20%"]
if today:
    steps = {way: sum(day.metrics["steps"] for day in days) for way, days in ways.items()}
    table(
        ["Start", "Steps", "Share", *(f"RMSE, {LABELS[day].removeprefix('DAX ')}" for day in DAX[1:])],
        [
            [way, steps[way], f"{steps[way] / steps['Cold']:.0%}"]
            + [f"{day.metrics['reprice_rmse_pde']:.2f}" for day in days]
            for way, days in ways.items()
        ],
        "The fast method, live: its steps over the two days, and its reprice errors.",
        name="tab-daily-start",
    )
else:
    left_out("tab-daily-start")

# %% [markdown]
# The middle row of {numref}`tab-daily-start` is the saving that is due to the start. The further saving in the last row
# comes from asking less.
#
# ## The cost
#
# {numref}`tab-daily-cost` shows what one cold calibration costs.

# %% tags=["hide-input"]
costed = {
    "Algorithm 1, 16,384 points": FULL[DAX[0]],
    "Algorithm 1, lattice": paper_run(DAX[0]),
    LABELS["fast"]: run_by("fast", DAX[0]),
    LABELS["spline"]: run_by("spline", DAX[0]),
}
seconds = {label: card.score(run, "cpu_seconds").value for label, run in costed.items()}
table(
    ["Method", "Processor seconds", "Reprice RMSE"],
    [[label, f"{float(f'{seconds[label]:.2g}'):,g}", f"{card.score(run)}"] for label, run in costed.items()],
    "Stored runs on DAX 7 August at λ = 1, with the range over seeds or, at full size, over the last steps. "
    "The [benchmarks](benchmarks.ipynb) have careful timings. The paper reports under 10 ms a step on an RTX 3090 "
    "GPU, which is under five minutes a run.",
    name="tab-daily-cost",
)

# %% [markdown]
# Nearly all of Algorithm 1's time goes on the {term}`collocation points <collocation point>`, at each of which it
# differentiates a network twice. That is why the {term}`lattice` saves so much. The points are also independent of each
# other, except that the weight $w$ in the losses divides by means over all of them. So several devices can each take a
# share of the points, exchange those few means,
# and add up their gradients. The result is the very step that one device would have taken. To do it, pass
# `strategy=tf.distribute.MirroredStrategy()` to `calibrate`. [Install](../manual/install.md) says what has been tested.
#
# The last two rows of {numref}`tab-daily-cost` show a further way out. They keep the paper's idea, that prices and
# volatility must satisfy the equation together, and replace its thirty thousand small steps by a few large ones. The
# [fast](09-fast.ipynb) and [spline](11-spline.ipynb) chapters explain how.
#
# ## What speed does not fix
#
# **Quotes do not determine the volatility.** They fix its averages between quoted maturities, near quoted strikes. The
# rest comes from the smoothness that a method assumes. Two surfaces that reprice equally well can therefore disagree on
# an option that depends on the path, as [the chapter on pricing](12-pricing.ipynb) shows.
#
# **A penalty holds only where it is sampled.** A small loss says that the equation nearly holds at the collocation
# points. The asset's paths go elsewhere too, and small residuals add up along the way. That is why lvbook ends every
# calibration with {term}`the check`, which solves the equation afresh.
#
# **The model has the wrong dynamics.** Local volatility matches today's smile by tying volatility to the asset's level.
# Its future smiles are flatter than markets tend to show, so options on future volatility need a richer model.
#
# **Whatever is wrong with the inputs passes for volatility.** [The SPX chapter](06-spx.ipynb) showed a wrong forward
# being absorbed without complaint. The value of early exercise in an {term}`American` option would be absorbed in the
# same way, so it has to be taken off first. [Your own quotes](10-your-quotes.ipynb) shows how lvbook prepares a real
# chain.
#
# ## What we found
#
# Algorithm 1 fits a few hundred quotes of a downloaded chain as well as it fits the paper's own.
#
# A daily calibration needs no GPU. The lattice brings Algorithm 1 from hours to minutes, and a warm start comes
# within a factor of two of a cold run's error in a thirtieth of the steps. Changing the method brings a cold run to
# seconds, with a lower error. What stays hard is knowing where to trust the surface.
#
# The paper's case for a warm start is that the surface changes little from day to day. Its three days are too few to
# settle that. Over [two calm weeks of SPX](14-month.ipynb) it holds, and so does the saving.

# %% tags=["remove-cell"]
full, lattice, *others = seconds.values()
assert full > 3600 and 60 < lattice < 600 and max(others) < 60
assert all(card.score(run).high < card.score(paper_run(DAX[0])).low for run in list(costed.values())[2:])
if today and (profile, lambda_dup) == ("lattice", 1):
    assert warm.metrics["reprice_rmse_pde"] < 2 * card.score(paper_run(DAX[1])).value

# %% [markdown]
# ## Exercises
#
# **Exercise 1.** The networks of Algorithm 1 take the scaled strike $k = e^{-rT}K / K_{\max}$ as an input. Overnight
# the index falls by 2%, and the listed strikes stay the same. Why do yesterday's weights now give wrong prices even if
# the smile has kept its shape, and what input would avoid that?
#
# <details><summary>Solution</summary>
#
# The payoff's kink is at $k = S_0 / K_{\max}$, so it moves with the spot, and the whole price surface moves with it.
# The price network has to learn the new place. With {term}`log-moneyness`, $\log(K / F)$, the kink is at zero on every
# day. The fast and spline methods use it.
#
# </details>
#
# **Exercise 2.** Two devices each take half of the collocation points, and each computes the weight $w$ from the means
# over its own half. Is the sum of their gradients still that of one device?
#
# <details><summary>Solution</summary>
#
# No. The two halves have different means, so a point's weight depends on which half it fell into. The difference
# shrinks as the halves grow, but the result would depend on the number of devices. That is why the means are exchanged
# first.
#
# </details>
#
# **Exercise 3.** Need you calibrate at all? Keep the default method's volatility of 7 August as a function of the index
# level, give it the next day's spot, and price that day's quotes with `lvbook.pricing.pde.price`.

# %% tags=["solution", "within-5%"]
if today:
    from lvbook.pricing import pde

    old = book.stored_surface(run_by("spline", DAX[0]))
    curves = {"forward": today.curves.forward, "discount": today.curves.discount}
    stale = pde.price(old.local_vol, today.strike, today.maturity, "call", **curves)
    say(
        f"Yesterday's volatility misses by {rms(stale - today.price):.1f} RMS, and a new calibration by "
        f"{card.first(run_by('spline', DAX[1])):.1f}, after a move of {np.log(today.spot / old.spot):.1%} in the "
        "index. If the model were the truth, one surface would serve on every day. The difference measures how far "
        "it is not."
    )
