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
# The paper closes with two proposals: start each day from the day before, and spread the work over several GPUs.
# This chapter tries the first, counts the cost behind the second, and lists what neither fixes.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt

import lvbook
from lvbook.chapter import LABELS, Chapter, say, table
from lvbook.experiments.grid import DAX

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Warm starts
#
# Overnight the spot moves and every maturity shortens. The [fast method](09-fast.ipynb) works in moneyness and in
# units of the day's own volatility, so yesterday's weights describe yesterday's *shape* at today's level.

# %%
cold, warm = {}, {}
if book.quotes(DAX[0], "the warm starts on DAX"):
    yesterday = None
    for day in DAX:
        quotes = lvbook.dataset(day)
        cold[day] = warm[day] = lvbook.calibrate(quotes, seed=seed)
        if yesterday:
            warm[day] = lvbook.calibrate(quotes, seed=seed, warm_start=yesterday)
        yesterday = warm[day]

# %% tags=["hide-input"]
if cold:
    figure, panels = plt.subplots(1, 2, sharey=True, figsize=(8, 3))
    for axes, day in zip(panels, DAX[1:], strict=True):
        for label, history in (("From nothing", cold[day].history), ("From the day before", warm[day].history)):
            axes.semilogy(history["step"] + 1, history["fit"] + history["dup"] + history["smooth"], ".-", label=label)
        axes.set(xlabel="Step", title=LABELS[day])
    panels[0].set_ylabel("Loss (squared price scales)")
    panels[0].legend()
    plt.show()
    table(
        ["Day", "Cold steps", "Warm steps", "Cold reprice RMSE", "Warm reprice RMSE"],
        [
            [LABELS[day], *(runs[day].metrics["steps"] for runs in (cold, warm))]
            + [f"{runs[day].metrics['reprice_rmse_pde']:.2f}" for runs in (cold, warm)]
            for day in DAX[1:]
        ],
        "The fast method, live.",
    )

# %% [markdown]
# Part of the saving is the better start, and part is an earlier stop. A cold run ends in a long crawl of small
# gains. A warm run has inherited those, so it is allowed to stop at five times the tolerance. Its error can be a
# little above the cold one, as the table shows.
#
# Algorithm 1 takes `warm_start` too. It has no stopping rule, so give it fewer `iterations` and a lower
# `learning_rate` yourself.
#
# ## Cost

# %% tags=["hide-input"]
speed = book.benchmark("speed")
table(
    ["Method", "Processor seconds for DAX 7 August"],
    [
        ["Fast method, with its check", f"{book.runs(DAX[0], 'fast')['cpu_seconds'].mean():.0f}"],
        ["Algorithm 1, `laptop` profile", f"{book.runs(DAX[0], lambda_dup=1)['cpu_seconds'].mean():,.0f}"],
        ["Algorithm 1, `paper` profile", f"{book.runs(DAX[0], profile='paper')['cpu_seconds'].mean():,.0f}"],
    ],
    "Stored runs, the first two on one thread and the last on two. In the [benchmarks](benchmarks.ipynb) a step at "
    f"the `paper` profile takes {1000 * speed['paper_step']:.0f} ms on {speed['hardware']['cores']} cores, which makes "
    f"{30_000 * speed['paper_step'] / 60:.0f} minutes a run. "
    "The paper reports under 10 ms a step on an RTX 3090.",
)

# %% [markdown]
# The cost is in the collocation points, which are independent but for the means in the weight function. With those
# means reduced across devices, a step splits exactly. Pass `strategy=tf.distribute.MirroredStrategy()` to
# `calibrate`. We have tested this on two logical CPU devices, and **never on a GPU**.
#
# ## Limits
#
# - **Quotes do not determine σ.** They fix its averages between quoted maturities, near quoted strikes. The rest is
#   the smoothness that a method assumes. Two surfaces that pass the same check can price an exotic option differently.
# - **The equation holds only where it is sampled.** A small loss says nothing about other places, and paths go
#   there all the same. Hence the independent solve after every calibration.
# - **The model has the wrong dynamics.** Local volatility matches today's smile, but its future smiles are flatter
#   than markets tend to show. Options on future volatility need a richer model.
# - **The options must be European, and dividends smooth.** The premium for early exercise, or a large cash
#   dividend, will pass for volatility.
# - **The curves are an input.** The [SPX chapter](06-spx.ipynb) shows a wrong forward being absorbed without
#   complaint.
#
# ## What we found

# %% tags=["remove-input"]
share = ""
if cold:
    steps = [sum(runs[day].metrics["steps"] for day in DAX[1:]) for runs in (warm, cold)]
    share = f" On DAX it took {steps[0] / steps[1]:.0%} of the steps."
say(
    f"A warm start works as the paper expects.{share} The larger saving is in changing the optimiser, after which "
    "a daily calibration needs no GPU. What stays hard is not computing the surface but knowing where to trust it."
)
