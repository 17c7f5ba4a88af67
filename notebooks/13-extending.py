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
# {term}`Algorithm 1` is a set of choices: an ansatz, the points, a loss, two networks and an optimiser. Each is an
# argument of `lvbook.calibrate`, and `lvbook.compare` scores the result by the rules of this book. In this chapter we
# change each choice in turn, try the method on a market that the paper did not, and end by differentiating a price
# through its simulation.
#
# The first two tables take a quarter of an hour to compute, so the page reads their stored scores. They came from the
# code that you see, and the parameter `retrain` runs it again.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"
iterations = 2000

# %%
import keras
import numpy as np
import QuantLib as ql
import tensorflow as tf

import lvbook
from lvbook.display.chapter import Chapter, figure, panels, say, spread, table
from lvbook.pricing import differentiable

book = Chapter(profile, seed, lambda_dup, retrain, output)
paper = {"method": "paper", "profile": profile, "lambda_dup": lambda_dup}
each_seed = {"datasets": ["synthetic-10x20"], "per_seed": True}

# %% [markdown]
# ## Another ansatz
#
# The paper's {term}`ansatz` knows only that a price lies between two bounds. Its network has to learn the rest, and
# cannot quite learn the payoff's kink. Black's formula has that kink built in. So let the network give the *implied
# variance*, which is smooth, and let the formula make it a price.
#
# `ansatz=` is a function of the scaled strike and maturity $(k, t)$ of [chapter 2](02-rescaling.ipynb), and of the
# network's positive output. It returns the call over the spot, and lvbook takes its derivatives. If it names `kink`, it
# is told the $k$ of the forward.


# %%
def black_call(k, t, output, kink):
    def normal(x):
        return tf.math.erfc(-x / 2**0.5) / 2

    # The small constants keep the derivatives finite on the edges t = 0 and k = 0.
    deviation = tf.sqrt(output * (t + 1e-4))
    moneyness = tf.maximum(k / kink, 1e-6)
    d = -tf.math.log(moneyness) / deviation + deviation / 2
    return normal(d) - moneyness * normal(d - deviation)


# %% [markdown]
# `compare` calibrates it from each {term}`seed`, and scores each run against exact prices as
# [chapter 4](04-synthetic.ipynb) did. `stored=True` adds the book's runs of the paper's method. With `out`, it keeps
# each surface in a folder, so a comparison that is interrupted goes on from where it stopped.


# %%
def ansatz_trial(out):
    methods = {"Black's formula": paper | {"ansatz": black_call}}
    return lvbook.compare(methods, **each_seed, seeds=[0, 1, 2], stored=True, out=out)


full = book.stored_scores("ansatz", ansatz_trial)

# %% tags=["hide-input"]
digits = {"Price RMSE": 2, "Volatility RMSE": 4, "Reprice RMSE": 2}


def show(scores, caption, name):
    runs = scores.replace({"lvbook, stored": "The paper's method"}).groupby("Method", sort=False)
    rows = [[label, len(seeds), *(spread(seeds[title], digits[title]) for title in digits)] for label, seeds in runs]
    table(["Method", "Seeds", *digits], rows, caption, name)


def beats(scores, one, other, title):
    """Whether every seed of one method has a lower error than every seed of the other."""
    errors = scores.groupby("Method")[title]
    return errors.max()[one] < errors.min()[other]


show(
    full,
    "Errors on the 10 × 20 set after 30,000 steps, under the recipe of the paper's Table 1: the mean over seeds, and "
    "their range.",
    "tab-own-ansatz",
)
pair, means = ("Black's formula", "lvbook, stored"), full.groupby("Method")[list(digits)].mean()
assert retrain or [beats(full, *pair, title) for title in digits] == [True, False, False]
assert retrain or list(means.loc[pair[0]] / means.loc[pair[1]] < 0.7) == [True, True, False]

# %% [markdown]
# In {numref}`tab-own-ansatz`, Black's formula gives truer prices from every seed. Its volatility is truer on average
# and steadier, though the paper's best seed is as good. It reprices no better. And this market is a kind test for it,
# since its smile is mild.
#
# ## Points where the equation fails
#
# The {term}`lattice` crowds its points where we expect the {term}`residual` to be large. We could instead look, and
# put them where it is. `sampling=` is called at every step with a function that gives the present residual. This one
# tries 1,024 uniform points, and keeps as many as the lattice has. Half of a point's chance is the same for all, and
# half is in proportion to its residual.


# %%
def by_residual(step, residual, seed):
    pool = tf.random.stateless_uniform([1024, 2], [seed, step])
    size = tf.abs(residual(pool))
    chance = tf.cumsum(1 + size / tf.reduce_mean(size))
    marks = (tf.range(489.0) + 0.5) / 489 * chance[-1]
    return tf.gather(pool, tf.searchsorted(chance, marks))


# %% [markdown]
# The points count alike, so the loss now leans toward the places that fail. To keep the paper's loss, return a weight
# for each point too, in inverse proportion to its chance.
#
# ## Another total loss
#
# The paper adds its four losses. They are squares, so each one's gradient fades as it shrinks. Their roots would keep
# pulling. `loss=` gets the four by name, and returns the loss of the price network.


# %%
def sum_of_roots(terms):
    names = ("fit", "ini", "arb", "dup")
    return sum(tf.sqrt(terms[name] + 1e-12) for name in names)


# %% [markdown]
# ## A loss term of your own
#
# `penalty=` adds a term to the loss of both networks. It is given the networks and the step's
# {term}`collocation points <collocation point>`, and can name three things more. `price` has $\pi$ and its derivatives
# there, `eta` has $\eta$, and `weights` makes a sum over the points into a mean over the region. The paper's losses do
# not forbid a negative density, $\pi_{kk} < 0$, so this term charges for one.


# %%
def negative_density(price_network, vol_network, points, price, weights):
    shortfall = tf.nn.relu(-price.kk)
    return 0.01 * tf.reduce_sum(weights * shortfall**2)


# %% [markdown]
# Its values are kept in `surface.history["penalty"]`, so that you can set them beside the other losses.
#
# ## Two different networks
#
# To stay within the paper's family, give `width`, `blocks` and `activation`. To leave it, give `network=` a function
# that makes a Keras model, or a pair of them. A model takes $(k, t)$, and returns one positive number. The paper gives
# the volatility as large a network as the price, though it varies far less. Here it gets one layer of 16 units.


# %%
def dense(*widths):
    hidden = [keras.layers.Dense(width, "silu") for width in widths]
    last = keras.layers.Dense(1, "softplus")
    return keras.Sequential([keras.Input([2]), *hidden, last])


small_pair = (lambda: dense(32, 32, 32), lambda: dense(16))

# %% [markdown]
# The price network's activation must be smooth. A network of ReLU units has all its curvature in kinks, where
# {term}`automatic differentiation` sees none, so lvbook refuses one whose slope jumps.
#
# ## Scoring them
#
# A short run is a cheap way to find out which ideas deserve a long one. A whole method of your own is a function that
# takes quotes and returns $\sigma(K, T)$. We add the simplest, to see what doing nothing scores.


# %%
def one_volatility(quotes):
    level = quotes.implied_vol().mean()
    return lambda strike, maturity: level


steps = min(iterations, 200) if profile == "smoke" else iterations
short = paper | {"iterations": steps, "warm_up": steps // 15}  # the paper's share
methods = {
    "The paper's method": short,
    "Black's formula": short | {"ansatz": black_call},
    "Points by residual": short | {"sampling": by_residual},
    "Sum of roots": short | {"loss": sum_of_roots, "lambda_dup": 1},
    "No negative density": short | {"penalty": negative_density},
    "Small networks": short | {"network": small_pair},
    "One volatility": one_volatility,
}


def short_trials(out):
    return lvbook.compare(methods, **each_seed, seeds=[seed], out=out)


quick = book.stored_scores("parts", short_trials)

# %% tags=["hide-input"]
show(quick, f"Errors on the 10 × 20 set after {steps if retrain else 2000:,} steps.", "tab-extending")
gain = quick.groupby("Method")["Reprice RMSE"].mean()
gain /= gain["The paper's method"]
assert retrain or gain[["Black's formula", "Sum of roots"]].max() < 0.55
assert retrain or gain[["Points by residual", "No negative density", "Small networks"]].min() > 1.5

# %% [markdown]
# Two ideas in {numref}`tab-extending` halve the reprice error at this length: Black's formula, and the sum of roots.
# The other three make it worse. Points drawn by the residual lose to the lattice, which already crowds toward the kink
# and is more even than random points. One seed and so few steps show how fast a method starts, and not where it ends,
# so these are leads and not results.
#
# `compare` returns a pandas table, so `to_latex(float_format="%.2f", na_rep="", escape=True)` puts it in your paper.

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
# We calibrate to four maturities, and score on strikes and maturities that lie between the quoted ones. These prices
# have no noise, so {term}`Dupire's formula` can be trusted on them. It gives the volatility that a calibration should
# find.


# %%
def heston_quotes(strike, days):
    days, curves = np.array(days)[:, None], lvbook.Curves.flat(100.0, 0.03)
    price = heston_call(strike, days)
    return lvbook.Quotes.from_arrays(days / 365, strike, "call", price, curves)


def dupire(K, days):
    price_T = (heston_call(K, days + 1) - heston_call(K, days - 1)) * 365 / 2
    down, here, up = (heston_call(K + h, days) for h in (-0.5, 0, 0.5))
    price_K, price_KK = up - down, (down - 2 * here + up) / 0.5**2
    return np.sqrt(2 * (price_T + 0.03 * K * price_K) / (K**2 * price_KK))


given = heston_quotes(np.arange(70, 131, 5), [91, 182, 273, 365])
unseen = heston_quotes(np.arange(72.5, 128, 5), [136, 228, 319])

# %% [markdown]
# `lvbook.compare(methods, [(given, unseen)])` would score any methods on this pair, and with `truth=` a function
# $\sigma(K, T)$ it would add their errors in volatility. Here we calibrate live, to show the last two parts. The
# paper's learning rate ends at a quarter of its first value, so its weights are still moving when a run stops.
# `optimizer=` takes any Keras optimiser, such as one whose rate falls to zero. And a `callback=` is shown the surface
# at intervals, and can stop the run by returning `True`.


# %%
def settling():
    return keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(1e-3, steps))


def error(surface, quotes):
    miss = lvbook.reprice(surface, quotes, "pde")["repriced"] - quotes.price
    return np.sqrt(np.mean(miss**2))


def watch(step, surface, losses):
    seen[step] = error(surface, given)


seen, parts = {}, {"optimizer": settling, "callback": watch, "callback_every": max(steps // 10, 50)}
networks = lvbook.calibrate(given, seed=seed, **short, **parts)
surfaces = {"Algorithm 1": networks, "Spline method": lvbook.calibrate(given)}

# %% tags=["hide-input", "within-25%"]
(left, right), K, days = panels(2), np.linspace(75, 125, 51), 228
left.plot(list(seen), list(seen.values()), "o-", ms=3)
left.set(xlabel="Step", ylabel="Reprice RMSE on the quotes", ylim=0)
right.plot(K[::2], dupire(K[::2], days), ".", color="0.3", zorder=3, label="Dupire's formula")
for label, surface in surfaces.items():
    right.plot(K, surface.local_vol(K, days / 365), label=label)
right.set(xlabel="Strike", ylabel="Local volatility")
right.legend()
figure(
    "fig-heston",
    f"What the callback saw, and the local volatility at {days} days, where there is no quote. On the unseen options, "
    f"with the asset at 100, the reprice RMSE is {error(networks, unseen):.2f} for Algorithm 1 after {steps:,} steps, "
    f"and {error(surfaces['Spline method'], unseen):.3f} for the default method.",
)

# %% [markdown]
# In {numref}`fig-heston` the error comes to rest as the rate falls. That is not convergence: so short a run does not
# show what Algorithm 1 can reach.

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
# other surface. Black's formula as the ansatz gives truer prices, but no lower reprice error at full length. Drawing
# points by the residual did not help in a short run. The same tape that trains the networks also tells a desk where on
# the surface its risk lies.
#
# A surface from your own ansatz, network or function is saved as a table, so that opening it runs no code. To keep the
# networks, call `surface.to_keras()` before you save. `lvbook.published(name).to_keras()` gives the authors'.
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
# The losses wander from step to step, as {numref}`fig-paper-1` shows, so the lowest error is partly luck, and you have
# used the test quotes to pick it. Stop by a rule that looks only at the training quotes, and give the same rule to the
# method that you compare with.
#
# </details>
