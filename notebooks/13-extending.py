# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Extending the method
#
# **How do you try an idea of your own, and find out whether it helped?**
#
# {term}`Algorithm 1` is a set of choices: a network, a loss and an optimiser. Each is an argument of
# `lvbook.calibrate`, and `lvbook.compare` scores the result by the rules of this book. In this chapter we change each
# choice in turn, try the method on a market that the paper did not, and end by differentiating a price through its
# simulation. Each experiment takes a few lines, and only the code that shows results is folded.
#
# So that the page runs in a few minutes, each run takes a tenth of the paper's steps, from one {term}`seed`. That is
# enough to show how the experiments are done, and too little to rank them. For research, set `iterations` to 30,000 and
# give `compare` several `seeds`.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"
iterations = 3000

# %%
import keras
import numpy as np
import QuantLib as ql
import tensorflow as tf

import lvbook
from lvbook.display.chapter import Chapter, figure, panels, say, table
from lvbook.pricing import differentiable

book = Chapter(profile, seed, lambda_dup, retrain, output)
steps = min(iterations, 200) if profile == "smoke" else iterations
paper = {"method": "paper", "profile": profile, "iterations": steps}
paper |= {"lambda_dup": lambda_dup, "warm_up": steps // 15}  # the paper's share

# %% [markdown]
# ## Another network
#
# To stay within the paper's family, give `width`, `blocks` and `activation`. To leave it, give `network=` a function
# that makes a Keras model. It is called twice, for the price network and for the volatility network. The model takes
# the scaled strike and maturity $(k, t)$ of [chapter 2](02-rescaling.ipynb), and must return one positive number. Here
# is a plain network with a thirteenth of the paper's weights.


# %%
def small_network():
    hidden = [keras.layers.Dense(32, "silu") for _ in range(3)]
    last = keras.layers.Dense(1, "softplus")
    return keras.Sequential([keras.Input([2]), *hidden, last])


methods = {"The paper's method": paper}
methods["A small network"] = paper | {"network": small_network}

# %% [markdown]
# The activation must be smooth. The equation reads the density from the price's second derivative, and a network of
# ReLU units has all its curvature in kinks, where {term}`automatic differentiation` sees none. lvbook tries your model
# along a few lines before it trains, and refuses one whose slope jumps.
#
# ## A loss term of your own
#
# `penalty=` adds a term to the loss of both networks. It is given the two networks and the step's
# {term}`collocation points <collocation point>`. The points of a {term}`lattice` are crowded toward the payoff's kink,
# so ask for their `weights` too, and a weighted sum is then a mean over the region. This term charges the volatility
# network for bending in the strike.


# %%
def bending(price_network, vol_network, points, weights):
    h = tf.constant([0.05, 0.0])
    down, here, up = (vol_network(points + n * h) for n in (-1, 0, 1))
    curvature = (down - 2 * here + up) / 0.05**2
    return 1e-7 * tf.reduce_sum(weights * curvature**2)


methods["With a penalty"] = paper | {"penalty": bending}

# %% [markdown]
# The factor looks tiny because the other losses are: {numref}`fig-paper-1` shows them near $10^{-6}$. The penalty's own
# values are kept in `surface.history["penalty"]`, so that you can compare.
#
# ## A schedule that settles
#
# The paper's learning rate ends at a quarter of its first value, so the weights are still moving when the run stops,
# and its result is partly luck. A rate that falls to zero should let them come to rest. `optimizer=` takes any Keras
# optimiser, with any schedule.


# %%
def settling():
    rate = keras.optimizers.schedules.CosineDecay(1e-3, steps)
    return keras.optimizers.Adam(rate)


methods["A falling rate"] = paper | {"optimizer": settling}

# %% [markdown]
# ## Scoring them
#
# A whole method of your own is a function that takes quotes and returns $\sigma(K, T)$. We add the simplest, one
# volatility for everything, to see what doing nothing scores.
#
# A `callback=` is shown the surface at intervals, and can stop the run by returning `True`. We use it to reprice the
# quotes during two of the runs.


# %%
def one_volatility(quotes):
    level = quotes.implied_vol().mean()
    return lambda strike, maturity: level


methods["One volatility"] = one_volatility

# %%
quotes, seen = lvbook.dataset("synthetic-10x20"), {}
for label in ("The paper's method", "A falling rate"):

    def watch(step, surface, losses, label=label):
        miss = lvbook.reprice(surface, quotes, "pde")["repriced"] - quotes.price
        seen.setdefault(label, {})[step] = np.sqrt(np.mean(miss**2))

    watching = {"callback": watch, "callback_every": max(steps // 20, 50)}
    methods[label] = methods[label] | watching

# %% [markdown]
# `compare` now calibrates each method, and scores it against exact prices as [chapter 4](04-synthetic.ipynb) did. It
# returns a pandas table, so `scores.to_latex(float_format="%.2f", na_rep="", escape=True)` puts it in your paper.

# %%
downloaded = book.authors("synthetic-10x20", "the paper's rows") is not None
rows = {"published": downloaded, "stored": True}
scores = lvbook.compare(methods, ["synthetic-10x20"], seeds=[seed], **rows)

# %% tags=["hide-input", "within-25%"]
shown = scores.loc["synthetic-10x20", ["Price RMSE", "Volatility RMSE", "Reprice RMSE"]]
table(
    ["Method", *shown.columns],
    [[label, f"{a:.2f}", f"{b:.3f}", f"{c:.2f}"] for label, (a, b, c) in shown.iterrows()],
    f"Errors on the 10 × 20 set. The first four rows are live runs of {steps:,} steps from one seed, and can be "
    "compared with each other. The stored runs and the paper's took 30,000 steps. Its printed row is as published.",
    name="tab-extending",
)

# %% [markdown]
# Before you believe a difference in {numref}`tab-extending`, look at how much one run moves by itself.
# {numref}`fig-settling` shows what the callback saw.

# %% tags=["hide-input", "within-25%"]
axes = panels()
for label, errors in seen.items():
    axes.plot(list(errors), list(errors.values()), "o-", ms=3, label=label)
axes.set(xlabel="Step", ylabel="Reprice RMSE on the quotes", ylim=0)
axes.legend()
swings = [np.ptp(list(errors.values())[-3:]) for errors in seen.values()]
assert steps < 3000 or swings[1] < swings[0]
figure(
    "fig-settling",
    f"The reprice error during training. Over its last three readings it spans {swings[0]:.2f} on the paper's "
    f"schedule, and {swings[1]:.2f} when the rate falls to zero. A settled run need not be a better one, since it "
    "has spent its last steps hardly moving.",
)

# %% [markdown]
# ## Heston's prices
#
# The paper's invented market is itself a local volatility, and a mild one. A harder test is a market that follows
# another model. In Heston's, the variance is a random process of its own, and a negative correlation with the asset
# gives a steep {term}`skew`. Some local volatility still matches all its European prices, so the method should be able
# to find one. QuantLib prices the quotes.

# %%
today, years = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
rate = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, years))
dividend = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, years))
variance = 0.04, 1.5, 0.05, 0.4  # its start, speed of reversion, mean and volatility
spot, correlation = ql.makeQuoteHandle(100.0), -0.7
process = ql.HestonProcess(rate, dividend, spot, *variance, correlation)
engine = ql.AnalyticHestonEngine(ql.HestonModel(process))


@np.vectorize
def heston_call(strike, days):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, float(strike))
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + int(days)))
    option.setPricingEngine(engine)
    return option.NPV()


# %% [markdown]
# We calibrate to four maturities, and score on strikes and maturities that lie between the quoted ones.


# %%
def heston_quotes(strike, days):
    days, curves = np.array(days)[:, None], lvbook.Curves.flat(100.0, 0.03)
    price = heston_call(strike, days)
    return lvbook.Quotes.from_arrays(days / 365, strike, "call", price, curves)


given = heston_quotes(np.arange(70, 131, 5), [91, 182, 273, 365])
unseen = heston_quotes(np.arange(72.5, 128, 5), [136, 228, 319])
networks = lvbook.calibrate(given, seed=seed, optimizer=settling, **paper)
surfaces = {"Algorithm 1": networks, "Spline method": lvbook.calibrate(given)}

# %% [markdown]
# These prices have no noise, so {term}`Dupire's formula` can be trusted on them. It gives the volatility that the
# calibrations should find, in {numref}`fig-heston`.

# %%
K, days = np.linspace(75, 125, 51), 228
price_T = (heston_call(K, days + 1) - heston_call(K, days - 1)) * 365 / 2
down, here, up = (heston_call(K + h, days) for h in (-0.5, 0, 0.5))
price_K, price_KK = up - down, (down - 2 * here + up) / 0.5**2
dupire = np.sqrt(2 * (price_T + 0.03 * K * price_K) / (K**2 * price_KK))

# %% tags=["hide-input", "within-25%"]
axes, misses = panels(), {}
axes.plot(K[::2], dupire[::2], ".", color="0.3", zorder=3, label="Dupire's formula")
for label, surface in surfaces.items():
    axes.plot(K, surface.local_vol(K, days / 365), label=label)
    miss = lvbook.reprice(surface, unseen, "pde")["repriced"] - unseen.price
    misses[label] = np.sqrt(np.mean(miss**2))
axes.set(xlabel="Strike", ylabel="Local volatility")
axes.legend()
figure(
    "fig-heston",
    f"The local volatility of Heston's model at {days} days, where there is no quote. On the unseen options, with the "
    f"asset at 100, the reprice RMSE is {misses['Algorithm 1']:.2f} for Algorithm 1 after {steps:,} steps, and "
    f"{misses['Spline method']:.3f} for the default method. So short a run has not converged, "
    "and does not show what Algorithm 1 can reach.",
)

# %% [markdown]
# ## Every sensitivity from one pass
#
# Which part of the surface does an exotic option depend on? The usual answer is to raise $\sigma$ at one level and
# date, simulate again, and repeat for each of a hundred others. But a simulation is a chain of simple operations, just
# as a network is, so one backward pass gives all those derivatives at once.
#
# `differentiable.simulate` takes $\sigma$ as a function of tensors. We put the spline's volatility in a table whose
# entries are variables, and price an *Asian* call, which pays on the average of twelve monthly prices.

# %%
levels, dates = np.linspace(70, 130, 13), np.linspace(0, 1, 9)
surface = surfaces["Spline method"]
sigma = tf.Variable(surface.local_vol(levels, dates[:, None]), dtype=tf.float32)
months = np.arange(1, 13) / 12
walk = {"forward": surface.forward, "paths": 40_000, "steps": 72, "seed": seed}


def asian_call(table):
    local_vol = differentiable.bilinear(table, levels, dates)
    average = tf.reduce_mean(differentiable.simulate(local_vol, months, **walk), 1)
    return surface.discount(1.0) * tf.reduce_mean(tf.nn.relu(average - 100))


with tf.GradientTape() as tape:
    price = asian_call(sigma)
per_point = tape.gradient(price, sigma).numpy() / 100

# %% [markdown]
# The entries of `per_point` should add up to the effect of raising the whole table, which we can check the slow way.

# %%
bumped = float(asian_call(sigma + 0.005) - asian_call(sigma - 0.005))
np.testing.assert_allclose(per_point.sum(), bumped, rtol=0.01)

# %% tags=["hide-input", "within-5%"]
early = per_point[dates < 0.5].sum() / per_point.sum()
assert early > 0.7

axes = panels()
largest = abs(per_point).max()
image = axes.pcolormesh(levels, dates, per_point, cmap="RdBu_r", vmin=-largest, vmax=largest)
axes.set(xlabel="Asset level", ylabel="Time (years)")
axes.figure.colorbar(image, label="Price change per point of σ")
figure(
    "fig-sensitivity",
    f"What one volatility point at each of {per_point.size} places adds to an Asian call worth {price:.2f}. The "
    f"sensitivities add up to {per_point.sum():.3f}, and raising the whole table gives {bumped:.3f}.",
)
say(
    f"In {{numref}}`fig-sensitivity`, {early:.0%} of the sensitivity lies in the first half of the year. An early move "
    "of the asset enters all twelve prices of the average, and a late one enters few."
)

# %% [markdown]
# Two cautions apply. These paths take {term}`Euler steps <Euler step>` and do not estimate their own bias, so try twice
# the `steps`. And the derivative of a path misses a jump in the payoff, so smooth a digital or a barrier first.
#
# ## What we found
#
# Each part of the method can be replaced in a few lines, and the result goes through the same {term}`check` as any
# other surface. A learning rate that falls to zero takes away the luck of where a run stops, though not the luck of its
# seed. The same tape that trains the networks also tells a desk where on the surface its risk lies.
#
# A surface from your own network or function is saved as a table, so that opening it runs no code. To keep the networks
# themselves, call `surface.to_keras()` before you save. `lvbook.published(name).to_keras()` gives the authors'.
#
# ## Exercises
#
# **Exercise 1.** A penalty takes `tf.reduce_mean` over the points, and ignores their weights. What does it then ask of
# the networks?
#
# <details><summary>Solution</summary>
#
# It holds most strongly near the money and at early times, where the lattice is crowded, and only weakly elsewhere.
# That may be what you want, but it changes if you switch to random points. A sum with the weights is the same integral
# under either.
#
# </details>
#
# **Exercise 2.** You use a callback to stop each run at the step where its reprice error on the test quotes is lowest.
# Why can you no longer set the result beside the paper's?
#
# <details><summary>Solution</summary>
#
# The error wanders from step to step, as {numref}`fig-settling` shows, so its lowest value is partly luck, and you have
# used the test quotes to pick it. Stop by a rule that looks only at the training quotes, and give the same rule to the
# method that you compare with.
#
# </details>
