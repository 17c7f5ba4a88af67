# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Networks, losses and Algorithm 1
#
# **How do two networks come to agree with the quotes and with each other?**
#
# [Chapter 1](01-dupire.ipynb) showed that we cannot differentiate quotes. An obvious repair is to fit a smooth
# function to them first, and apply {term}`Dupire's formula` to that. But a function can be close to every quote and
# still have the wrong curvature between them, and nothing in such a fit would notice.
#
# The idea of {cite:t}`wang` is to fit *two* smooth functions at once, the price $\pi(k, t)$ and the scaled variance
# $\eta(k, t)$ of [chapter 2](02-rescaling.ipynb). The price must match the quotes, and the pair must obey Dupire's
# equation everywhere. A wrong curvature now costs something, because no smooth $\eta$ can account for it. In this
# chapter we write the whole method, the paper's {term}`Algorithm 1`, in about fifty lines. Then we check those lines
# against the library's faster version, and watch a run.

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
from lvbook.display.chapter import Chapter, figure, panels, say, table
from lvbook.market.synthetic import RATE
from lvbook.paper import derivatives, losses, step
from lvbook.paper.network import initial_weights
from lvbook.paper.problem import Problem
from lvbook.paper.settings import PROFILES, RECIPES, Settings
from lvbook.support.backend import tf

book = Chapter(profile, seed, lambda_dup, retrain, output)
keras = tf.keras
keras.utils.set_random_seed(seed)

# %% [markdown]
# Our quotes are 200 calls from the invented market of {numref}`fig-true-vol`. We rescale them by {eq}`eq-scaling`,
# and divide their prices by the spot so that those are of order one too.

# %%
quotes = lvbook.dataset("synthetic-10x20")
K_max, T_max = quotes.strike.max(), quotes.maturity.max()
quoted_k = np.float32(np.exp(-RATE * quotes.maturity) * quotes.strike / K_max)
quoted_t = np.float32(quotes.maturity / T_max)
quoted_price = np.float32(quotes.price / quotes.spot)

# %% [markdown]
# ## The networks
#
# A {term}`neural network` is a flexible function with many adjustable numbers, its *weights*. Each *layer* multiplies
# a vector by a matrix of weights, adds a vector of weights, and applies a fixed function to each entry. Three choices
# matter here.
#
# - The fixed function is $\tanh$. It must be smooth, because we will take two derivatives of the network. The popular
#   $\max(x, 0)$ would give a second derivative of zero almost everywhere.
# - Layers come in pairs whose result is *added* to their input. Such a *residual block* only has to learn a
#   correction, which makes a deep network easier to train {cite:p}`he2016`.
# - The output passes through the *softplus*, $\log(1 + e^x)$, so that it is always positive.


# %%
def make_network():
    layer = partial(keras.layers.Dense, 64, activation="tanh")
    point = keras.Input([2])  # k and t
    state = layer()(point)
    for _ in range(3):
        state = state + layer()(layer()(state))
    positive = keras.layers.Dense(1, activation="softplus")(layer()(state))
    return keras.Model(point, positive)


def evaluate(network, k, t):
    return tf.reshape(network(tf.stack([k, t], axis=1)), [-1])


# %% [markdown]
# The paper also puts *batch normalisation* {cite:p}`ioffe2015` in the blocks, which standardises each unit over the
# points that are evaluated together. That would make the derivative at one point depend on the other points. In the
# authors' runs it is never switched to that mode, and acts as a learned scale and shift. The library has that scale
# and shift, and our short version leaves them out.
#
# We need two such networks, $\mathcal N_\pi$ and $\mathcal N_\eta$. The second is the scaled variance itself, which
# is therefore positive by construction. The first is wrapped in a formula, called the {term}`ansatz`, that keeps the
# price between zero and an upper bound $A$, whatever the weights:
#
# $$
# \pi = A\,\big(1 - e^{-m(k)\,\mathcal N_\pi}\big), \qquad \eta = \mathcal N_\eta .
# $$ (eq-ansatz)
#
# The factor $m(k)$ can build in a boundary condition, since the price is zero wherever $m$ is. {numref}`tab-ansatz`
# lists the choices.
#
# :::{table} The three forms of the ansatz, by their names in lvbook. Each cell gives $A$ and then $m$.
# :name: tab-ansatz
#
# | `ansatz` | Call | Put | Source |
# |---|---|---|---|
# | `printed` | $S_0,\ 1 - k$ | $K,\ k$ | The paper's text |
# | `released` | $S_0,\ 1$ | $K_{\max},\ k$ | Its authors' latest scripts |
# | `plain` | $S_0,\ 1$ | $K_{\max},\ 1$ | Their stored SPX networks |
# :::
#
# The printed call is zero at $k = 1$, which treats the highest quoted strike as infinite. That does no harm if the
# calls there are nearly worthless. Ours are not, as the second exercise shows, so we take $m = 1$.


# %%
def price(network, k, t):
    return 1 - tf.exp(-evaluate(network, k, t))  # in units of the spot


# %% [markdown]
# ## The derivatives
#
# The equation needs $\pi_t$ and $\pi_{kk}$. We do not take differences this time. A network is a chain of simple
# operations, so the chain rule gives its derivatives exactly. TensorFlow records the operations on a *tape* and does
# this for us, which is called {term}`automatic differentiation`. A tape inside a tape gives a second derivative.


# %%
def price_derivatives(network, k, t):
    with tf.GradientTape() as outer:
        outer.watch(k)
        with tf.GradientTape() as inner:
            inner.watch([k, t])
            pi = price(network, k, t)
        pi_k, pi_t = inner.gradient(pi, [k, t])
    return pi_t, pi_k, outer.gradient(pi_k, k)


# %% [markdown]
# ## Cheap options and dear ones
#
# To train a network is to make one number small, the {term}`loss`. Ours will be made of squared errors, and we must
# decide how to count them. Prices differ by orders of magnitude. A plain squared error would attend only to the dear
# options, and a relative error only to the cheap ones. The paper blends the two, by giving the error at a value $y_i$
# the weight
#
# $$
# \begin{gathered}
# w(y_i) = 1 + \frac{g_i}{\operatorname{mean}(g)}, \\
# g_i = \operatorname{clip}\Big(\frac{\operatorname{mean}(y^2)}{y_i^2},\ 0.1,\ 10\Big).
# \end{gathered}
# $$ (eq-weight)
#
# The 1 is the plain error, and $g_i$, which goes as $1 / y_i^2$, is the relative error. Clipping it to lie between
# 0.1 and 10 stops a worthless option from taking all the weight. The weight is held constant when we differentiate,
# or the network could lower its loss by changing the weights and not the errors. {numref}`fig-weight` shows the result.


# %%
def weight(y):
    square = tf.stop_gradient(y) ** 2 + 1e-30  # never exactly zero
    g = tf.clip_by_value(tf.reduce_mean(square) / square, 0.1, 10)
    return 1 + g / tf.reduce_mean(g)


# %% tags=["hide-input"]
weights, axes = weight(quoted_price).numpy(), panels(height=2.6)
axes.semilogx(quotes.price, weights, ".")
axes.set(xlabel="Price of the call", ylabel="Weight w", ylim=(0, None))
figure(
    "fig-weight",
    f"The weight of each of the {len(quotes)} quotes. The blend is mild: a cheap option counts "
    f"{weights.max() / weights.min():.1f} times as much as the dearest, and no more however cheap it is.",
)

# %% [markdown]
# ## The four losses
#
# We want four things of the networks, and each gets a loss.
#
# 1. Prices should match the quotes $\pi_i$.
# 2. At $t = 0$, prices should equal the payoff {eq}`eq-payoff`. A smooth network cannot have the payoff's kink
#    exactly, so this is asked for and not built in. We test it at $M_1$ random strikes.
# 3. The {term}`arbitrage margin` $f_{\rm arb}$ of {eq}`eq-margin` should not be negative.
# 4. The {term}`residual` $f_{\rm dup}$ of {eq}`eq-scaled-dupire` should be zero.
#
# The last two need no quote, so they can be tested anywhere. We test them at $M_2$ random pairs $(k, t)$, called
# {term}`collocation points <collocation point>`. This is how the method learns about the places between the quotes,
# and it is the idea behind *physics-informed* networks {cite:p}`raissi2019`. With each mean taken over its own
# points,
#
# $$
# \begin{aligned}
# L_{\rm fit} &= \operatorname{mean}\; w(\pi_i)\,(\pi - \pi_i)^2, \\
# L_{\rm ini} &= \operatorname{mean}\; w(\text{payoff})\,(\pi - \text{payoff})^2, \\
# L_{\rm arb} &= \operatorname{mean}\; w(\pi_t)\,\big((-f_{\rm arb})^+\big)^2, \\
# L_{\rm dup} &= \operatorname{mean}\; w(\pi_t)\,f_{\rm dup}^2 .
# \end{aligned}
# $$ (eq-losses)


# %%
def four_losses(price_net, vol_net, first_k, k, t):
    def mean_square(error, size):
        return tf.reduce_mean(weight(size) * error**2)

    miss = price(price_net, quoted_k, quoted_t) - quoted_price
    payoff = tf.nn.relu(1 - first_k * float(K_max / quotes.spot))
    start = price(price_net, first_k, 0 * first_k)
    pi_t, pi_k, pi_kk = price_derivatives(price_net, k, t)
    f_arb = pi_t - float(RATE * T_max) * k * tf.nn.relu(pi_k)
    f_dup = pi_t - evaluate(vol_net, k, t) * k**2 * pi_kk
    return {
        "fit": mean_square(miss, quoted_price),
        "ini": mean_square(start - payoff, payoff),
        "arb": mean_square(tf.nn.relu(-f_arb), pi_t),
        "dup": mean_square(f_dup, pi_t),
    }


# %% [markdown]
# ## Algorithm 1
#
# The price network answers for all four losses:
#
# $$
# L_\pi = L_{\rm fit} + \lambda_{\rm ini}L_{\rm ini} + \lambda_{\rm arb}L_{\rm arb} + \lambda L_{\rm dup} .
# $$ (eq-total-loss)
#
# The paper sets $\lambda_{\rm ini} = \lambda_{\rm arb} = 1$, which leaves one number to choose, $\lambda$ (also
# written $\lambda_{\rm dup}$). The volatility network appears in $L_{\rm dup}$ alone, and answers only for that. Each
# step of the algorithm does three things.
#
# 1. Draw new random points, so that the networks cannot learn to obey the equation at a fixed set and nowhere else.
#    They are uniform over a rectangle of $k$ and $t$. Here that is the quoted range of $k$, and all of $t$ from zero,
#    because a price depends on the volatility at every earlier date.
# 2. Move the price network's weights a little way down the gradient of $L_\pi$.
# 3. Move the volatility network's weights a little way down the gradient of $L_{\rm dup}$.
#
# The moves are made by {term}`Adam`, a form of gradient descent that divides each weight's step by the recent size of
# its gradient. The length of the steps, the *learning rate*, starts at 0.001 and is divided by 1.1 every 2,000 steps.

# %%
price_net, vol_net = make_network(), make_network()
rate = keras.optimizers.schedules.ExponentialDecay(1e-3, 2000, 1 / 1.1, True)
price_adam, vol_adam = keras.optimizers.Adam(rate), keras.optimizers.Adam(rate)


@tf.function(autograph=False)
def train_step(M_1=128, M_2=256):
    first_k = tf.random.uniform([M_1], quoted_k.min(), quoted_k.max())
    k = tf.random.uniform([M_2], quoted_k.min(), quoted_k.max())
    t = tf.random.uniform([M_2])
    with tf.GradientTape(persistent=True) as tape:
        L = four_losses(price_net, vol_net, first_k, k, t)
        L_pi = L["fit"] + L["ini"] + L["arb"] + lambda_dup * L["dup"]
    price_adam.apply(tape.gradient(L_pi, price_net.weights), price_net.weights)
    vol_adam.apply(tape.gradient(L["dup"], vol_net.weights), vol_net.weights)
    return L["fit"]


fit = [float(train_step()) for _ in range(300)]
assert np.median(fit[-50:]) < fit[0] / 20  # it is learning

# %% [markdown]
# That is the whole method. Now look at what $\lambda$ does. With $\lambda = 0$, information flows one way: prices are
# fitted to the quotes, and the volatility follows as best it can. With $\lambda > 0$ it also flows back, since prices
# must bend toward something that a smooth volatility can produce. That return flow is what the paper calls
# {term}`self-consistency`, and the next three chapters measure what it is worth.
#
# ## The library's version
#
# `lvbook.calibrate(quotes, method="paper")` runs the same algorithm. It handles puts and dividends, can resume after
# an interruption, and works out the derivatives by hand, which is quicker than nested tapes. To be sure that it
# computes the same thing, we give both versions the same untrained networks and the same points.

# %% tags=["hide-input"]
settings, random = Settings(seed=seed), np.random.default_rng(seed)
problem = Problem.of(quotes, settings)
untrained, batch = [tf.constant(initial_weights(random)) for _ in range(2)], step.draw(problem, settings, 0)
library = losses.losses(problem, *untrained, batch)
networks = [partial(derivatives.network, derivatives.layers_of(each)) for each in untrained]
ours = four_losses(*networks, batch.initial, *tf.unstack(batch.collocation, axis=1))
table(
    ["Loss", "This page", "The library"],
    [[f"$L_{{\\rm {name}}}$", f"{ours[name]:.3e}", f"{library[name]:.3e}"] for name in ours],
    "The four losses before any training, computed twice. The build stops if a pair differs by one part in a thousand.",
    name="tab-two-versions",
)
np.testing.assert_allclose([library[name] for name in ours], list(ours.values()), rtol=1e-3)

# %% [markdown]
# {numref}`tab-two-versions` shows that they agree.
#
# ## The same loss from fewer points
#
# The paper draws $M_2 = 16{,}384$ points at each step, and a run then takes hours without a GPU. We can have the same
# loss from 489 points, in minutes.
#
# The points serve only to estimate a mean over a rectangle, and random points do that badly, for two reasons. They
# clump and leave gaps. And most of them fall where nothing happens, since the residual lives near the payoff's kink, at
# the money and at early times. A {term}`lattice` mends both, in three steps.
#
# 1. **Spread the points evenly.** Point $i$ of 377 goes at $(233\,i / 377,\ i / 377)$, modulo 1. These are Fibonacci
#    numbers, which leave no large gap in any direction. At each step the whole pattern is shifted by a random amount.
#    Each point is then uniform, so the estimate has no bias.
# 2. **Crowd them toward the kink.** Move each point so that $(t + c)^{1/3}$ and $\operatorname{asinh}((k - s) / a)$ are
#    uniform in place of $t$ and $k$. Here $s$ is the kink's place, $a$ is how far it has spread by that time, and
#    $c = 0.01$ keeps the crowding finite.
# 3. **Weight them back.** Each point counts for the area that it stands for, which is the product of the slopes of
#    those two maps. Every mean in {eq}`eq-losses` and {eq}`eq-weight` over these points becomes a weighted sum.
#
# The authors' runs also put points on the rectangle's four edges, and the other 112 of ours stand for those.
# {numref}`fig-lattice` shows both sets.

# %% tags=["hide-input"]
for axes, name in zip(panels(2, height=3.2), ("paper", "lattice"), strict=True):
    chosen = Settings(**PROFILES[name] | RECIPES["table1"])
    drawn = step.draw(Problem.of(quotes, chosen), chosen, 0)
    area = 0.4 if drawn.quadrature is None else 1 + 1000 * drawn.quadrature.numpy()
    axes.scatter(*drawn.collocation.numpy().T, s=area, lw=0, clip_on=False)
    axes.set(xlabel="Scaled strike k", ylabel="Scaled maturity t", title=f"{len(drawn.collocation):,} points")
figure(
    "fig-lattice",
    "The points of one step on these quotes: first the paper's, and then the lattice's. A larger dot has more weight. "
    f"The lattice gathers at the payoff's kink, which is at $k = {quotes.spot / K_max:.2f}$ and $t = 0$.",
)

# %% [markdown]
# The networks, the losses, the optimiser and the 30,000 steps are the paper's. The gradient has the same mean, and as a
# whole it is less noisy. The [benchmarks](benchmarks.ipynb#the-lattice) measure that and the cost, and
# [chapter 5](05-dax.ipynb#does-the-lattice-change-the-answer) sets lattice runs beside full-size ones.
#
# A {term}`profile` chooses the points and the steps, as in {numref}`tab-profiles`.

# %% tags=["hide-input"]
uses = {
    "lattice": "The default, and this book's runs",
    "paper": "The published random points",
    "laptop": "A few random points, which are noisier",
    "smoke": "Checking that the code runs",
}
table(
    ["Profile", "Steps", "$M_2$", "For"],
    [
        [f"`{name}`", f"{PROFILES[name]['iterations']:,}", f"{PROFILES[name]['collocation']:,}", use]
        for name, use in uses.items()
    ],
    "The sizes of a run of Algorithm 1, without any points on the edges. Each draws $M_1 = 128$ strikes at $t = 0$.",
    name="tab-profiles",
)

# %% [markdown]
# The paper's three experiments differ in a few settings, such as the ansatz and the rectangle. lvbook keeps those of
# each as a {term}`recipe`, and [the scorecard](08-scorecard.ipynb#what-the-authors-ran) lists them. If you name none,
# it [chooses what suits your quotes](07-discussion.ipynb#a-chain-of-your-own).
#
# ## Watching a run
#
# Our 300 steps were far too few. {numref}`fig-paper-1` follows a run of the library's version on the same quotes,
# under the recipe of the paper's Table 1.

# %% tags=["hide-input", "within-25%"]
surface = book.surface("synthetic-10x20")
history, axes = surface.history, panels(height=3.3)
for name in ("fit", "ini", "dup", "arb"):
    values = np.where(history[name] > 0, history[name], np.nan)
    axes.semilogy(history["step"], values, "." if name == "arb" else "-", lw=1, ms=3, label=f"$L_{{\\rm {name}}}$")
axes.set(xlabel="Step", ylabel="Loss")
axes.locator_params("x", nbins=4)
axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
figure(
    "fig-paper-1",
    "The four losses during training, as in the paper's Figure 1. $L_{\\rm arb}$ has no dot where it is exactly zero. "
    f"{book.origin}",
)
late = history["fit"][history["step"] > 0.8 * history["step"].max()]
say(
    f"$L_{{\\rm fit}}$ starts at {history['fit'][0]:.2g}, and is typically {np.median(late):.0e} over the last fifth "
    f"of the run. Within that fifth, its largest recorded value is {late.max() / late.min():.1f} times its smallest."
)

# %% [markdown]
# The losses do not settle, because every step sees different points and the learning rate never becomes small. The
# algorithm returns the networks as they are at the last step. So part of every result in the next chapters is the
# luck of where a run stopped, and we will repeat each with several {term}`seeds <seed>`.
#
# A penalty discourages arbitrage, but does not forbid it. {numref}`fig-paper-2` shows where the trained prices still
# break the condition.

# %% tags=["hide-input", "within-25%"]
k, t = np.meshgrid(np.linspace(quoted_k.min(), quoted_k.max(), 150), np.linspace(0, 1, 100))
points, drift = tf.constant(np.c_[k.ravel(), t.ravel()], tf.float32), float(RATE * T_max)
layers = derivatives.layers_of(surface.model.price_weights, surface.model.late_bias)
jet = derivatives.price_jet(surface.model, layers, points, tf.exp(drift * points[:, 1]), drift)
margin = losses.arbitrage_margin(jet, points[:, 0], drift).numpy().reshape(k.shape)

axes = panels(height=3.3)
image = axes.pcolormesh(k, t, margin, cmap="viridis", vmin=0, vmax=0.5)
image.set_cmap(image.get_cmap().with_extremes(under="red"))
axes.plot(quoted_k, quoted_t, ".", color="C5", ms=2)
axes.set(xlabel="Scaled strike k", ylabel="Scaled maturity t")
axes.figure.colorbar(image, label="Arbitrage margin", extend="both")
figure(
    "fig-paper-2",
    "The arbitrage margin of the same run, as in the paper's Figure 2. Dots are quotes, and red marks a negative "
    f"margin. That is {(margin < 0).mean():.0%} of the region, and {(margin[t >= quoted_t.min()] < 0).mean():.0%} of "
    "the part from the first quoted maturity on.",
)

# %% [markdown]
# Small losses are the method's own opinion of itself. What a user needs is that the *volatility* gives the right
# prices. So every calibration in lvbook ends with a {term}`check`, which sets the price network aside, solves
# Dupire's equation under the calibrated volatility as in chapter 1, and compares. This is called {term}`repricing`.
# Here is what it makes of a run that was stopped too soon.

# %% tags=["within-25%"]
short = lvbook.calibrate(quotes, method="paper", profile="smoke", seed=seed)
print(f"Error of the price network: {short.metrics['fit_rmse']:.0f}")
print(f"Error after repricing:      {short.metrics['reprice_rmse_pde']:.0f}")
print(f"Passed the check:           {short.metrics['passed']}")

# %% [markdown]
# Each error is a root mean square ({term}`RMSE`) over the quotes, in units of price. To pass, a surface must
# reprice nine quotes in ten within a {term}`tick` of their spreads or, where there are none, come within about half a
# volatility point on average. The repriced options must also agree with the price network to 1% of a typical
# {term}`time value`, and show almost no arbitrage. So a run can have a low RMSE and still fail. The
# [manual](../manual/surfaces.md#the-check) has every rule.
#
# ## What we found
#
# The networks agree with the quotes because $L_{\rm fit}$ pulls the prices toward them. They agree with each other
# because both are trained on $L_{\rm dup}$, at fresh points that cover the whole region: the volatility moves to
# explain the prices, and the prices move toward ones that can be explained. Nothing makes either agreement exact, so
# the result has to be judged by repricing. The [next chapter](04-synthetic.ipynb) does that where the true volatility
# is known.
#
# ## Exercises
#
# **Exercise 1.** With the prices held fixed, which $\eta$ minimises $L_{\rm dup}$? Why, then, is the one-way fit,
# with $\lambda = 0$, not simply Dupire's formula?
#
# <details><summary>Solution</summary>
#
# Point by point it is $\eta = \pi_t / (k^2\pi_{kk})$, which is the formula. But an error in $\eta$ costs
# $(k^2\pi_{kk})^2$ times its square. Where the denominator is small and the formula explodes, the loss hardly cares,
# and the network carries on smoothly from the neighbourhood. The one-way fit is a weighted regression on the formula.
#
# </details>
#
# **Exercise 2.** The printed ansatz makes a call worthless at $k = 1$. In our invented market, what is that call
# really worth at the last maturity? The true volatility is `lvbook.market.synthetic.true_local_vol`, and chapter 1
# shows how to price under it.

# %% tags=["solution"]
from lvbook.market.synthetic import true_local_vol
from lvbook.pricing import pde

edge, curves = K_max * np.exp(RATE * T_max), quotes.curves
worth = pde.price(true_local_vol, edge, T_max, "call", forward=curves.forward, discount=curves.discount).item()
say(
    f"At $k = 1$ the strike is $K_{{\\max}}e^{{rT}}$, or {edge:,.0f}, and the call is worth {worth:.1f}. Prices that "
    "are forced to zero there cannot both match the nearby quotes and obey the equation under the true volatility."
)

# %% [markdown]
# **Exercise 3.** Suppose that we drop $L_{\rm ini}$, and draw collocation points only from the first quoted maturity
# on. All the remaining losses reach zero. Will repricing give the quotes back?
#
# <details><summary>Solution</summary>
#
# There is no reason why it should. Repricing starts from the payoff at $t = 0$, and must cross the dates before the
# first maturity. No loss has looked at $\eta$ there, so the repriced options arrive at the first maturity with the
# wrong values, and carry that error to every later one.
#
# </details>
