# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The fast method
#
# **Can the paper's idea run in seconds, and be more accurate too?**
#
# {term}`Algorithm 1` takes 30,000 steps. Much of that work goes into learning what we knew beforehand: that a price
# has a kink at expiry, lies between two bounds, and looks roughly like the Black-Scholes formula. In this chapter we
# keep the paper's idea, which is two networks tied by {term}`Dupire's equation` at freshly drawn points, and make two
# changes. We build in what we know, so that tiny networks will do. And with tiny networks we can afford a far better
# optimiser. The result is lvbook's {term}`fast method`. As in [chapter 3](03-algorithm.ipynb), we first write a short
# version of our own.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
from dataclasses import replace

import numpy as np
import sympy as sp

import lvbook
from lvbook.display import picture
from lvbook.display.chapter import LABELS, Chapter, figure, left_out, panels, say, spread, table
from lvbook.experiments import truth
from lvbook.experiments.grid import SPX, SYNTHETIC, Run
from lvbook.fast import model
from lvbook.market import black, generated, synthetic
from lvbook.paper.network import PAPER
from lvbook.pricing import pde
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Let Black's formula carry the shape
#
# A call's price runs over many orders of magnitude, and bends ever more sharply as expiry nears. Its
# {term}`implied volatility` holds the same information, and is a gentle function that seldom changes by a factor of
# three. So let the first network give the implied volatility, and let {term}`Black's formula` turn that into a price.
#
# We measure strikes by their {term}`log-moneyness` $y = \log(K / F(T))$, where $F$ is the {term}`forward`, and
# volatilities against $v_0$, a typical implied volatility {term}`at the money`. The two networks are called $u$ and
# $e$:
#
# $$
# \begin{aligned}
# \sigma_{\rm imp}(y, T) &= v_0\,\exp u(y, T), \\
# \sigma(y, T) &= v_0\,\exp e(y, T).
# \end{aligned}
# $$ (eq-fast-networks)
#
# Whatever the weights, prices now equal the payoff at $T = 0$, stay within their bounds and obey
# {term}`put-call parity`. So $L_{\rm ini}$ of {eq}`eq-losses` is not needed. Better still, networks that output zero
# describe the Black-Scholes model, which already obeys Dupire's equation. Training starts from a consistent answer,
# and only has to bend it.
#
# A network also learns more easily if its inputs mean the same in every market. A smile's width grows like
# $v_0\sqrt T$, so we give it the moneyness in units of that standard deviation. We squash this through
# $z / \sqrt{1 + z^2}$, so that volatility levels off far from the money, where there are no quotes. Time enters by its
# logarithm, since the first weeks hold as much detail as the last years.

# %%
quotes = truth.exact("synthetic-10x20")  # chapter 4's calls, with no noise
v_0, first, last = quotes.typical_vol(), *np.sort(quotes.maturity)[[0, -1]]
UNITS = 8


def network(weights, y, T):
    """One tanh layer. Adding `first` keeps the inputs finite at T = 0."""
    across, along, shift, out = weights.reshape(4, UNITS, 1)
    z = y / (6 * v_0 * np.sqrt(T + first))
    sums = across * 4 * z / np.sqrt(1 + z**2) + along * np.log(T + first)
    return np.sum(out * np.tanh(sums + shift), axis=0)


# %% [markdown]
# ## The equation in implied volatility
#
# We need Dupire's equation in terms of $u$ and $e$. Write $c$ for the call's price over the discounted forward. In
# the variables $y$ and $T$, equation {eq}`eq-dupire` reads $c_T = \tfrac12\sigma^2\,(c_{yy} - c_y)$. Now put Black's
# formula for $c$, and apply the chain rule. Every term turns out to contain the option's {term}`vega`, which cancels.
# What is left is the formula for local variance that {cite:t}`gatheral2006` gives in terms of the
# {term}`total variance` $w = \sigma_{\rm imp}^2T$. In our variables it is
#
# $$
# \begin{gathered}
# \sigma^2 = \frac{w_T}{g} = \sigma_{\rm imp}^2\,\frac{1 + 2Tu_T}{g}, \\
# \begin{aligned}
# g = {} & (1 - yu_y)^2 - \tfrac14 w^2u_y^2 \\
# & + w\,(u_{yy} + u_y^2).
# \end{aligned}
# \end{gathered}
# $$ (eq-gatheral)
#
# This is {term}`Dupire's formula` again. The numerator is negative at a {term}`calendar <calendar spread>` arbitrage,
# and $g$ is negative at a {term}`butterfly` arbitrage. For a flat smile, $g = 1$. The folded cell checks the algebra
# against Black's formula with SymPy.


# %% tags=["hide-input"]
def check_the_formula():
    y, u_T, u_y, u_yy, dy, dT = sp.symbols("y u_T u_y u_yy dy dT", real=True)
    T, vol = sp.symbols("T vol", positive=True)
    deviation = vol * sp.exp(u_T * dT + u_y * dy + u_yy * dy**2 / 2) * sp.sqrt(T + dT)
    d_1 = -(y + dy) / deviation + deviation / 2
    call = (1 + sp.erf(d_1 / sp.sqrt(2)) - sp.exp(y + dy) * (1 + sp.erf((d_1 - deviation) / sp.sqrt(2)))) / 2
    from_prices = (2 * call.diff(dT) / (call.diff(dy, 2) - call.diff(dy))).subs({dy: 0, dT: 0})
    w = vol**2 * T
    g = (1 - y * u_y) ** 2 - w**2 * u_y**2 / 4 + w * (u_yy + u_y**2)
    for point in np.random.default_rng(seed).uniform(0.2, 0.8, (5, 6)):
        values = dict(zip((y, u_T, u_y, u_yy, T, vol), point, strict=True))
        assert abs(from_prices.subs(values).evalf() / (vol**2 * (1 + 2 * T * u_T) / g).subs(values) - 1) < 1e-9


check_the_formula()

# %% [markdown]
# [Chapter 1](01-dupire.ipynb) taught us not to divide by $g$. So we multiply {eq}`eq-gatheral` through by
# $g / (\sigma\,\sigma_{\rm imp})$, and take the difference of the two sides as the {term}`residual`. Both sides are
# then about one in size, for a cheap option as for a dear one, and we need no weights like {eq}`eq-weight`.
#
# That evenness goes a little too far. Ten standard deviations from the money, an error in the equation changes no
# price that anyone could measure, yet it would count in full, and a small network would spend its few weights there.
# So we *damp* the residual, by a factor that is one at the money and a half at three standard deviations:
#
# $$
# \begin{gathered}
# f = \frac{(1 + 2Tu_T)\,\rho - g / \rho}{1 + y^2 / (9w)}, \\
# \rho = \sigma_{\rm imp} / \sigma = \exp(u - e).
# \end{gathered}
# $$ (eq-fast-residual)
#
# Where $f = 0$, the calendar factor and $g$ share a sign. Both start at one, so we do without $L_{\rm arb}$, and look
# for arbitrage afterwards. The networks are smooth and free of noise, so our short version can take their derivatives
# by differences.


# %%
def equation(theta, y, T, h=0.01):
    u_weights, e_weights = np.split(theta, 2)
    u, e = network(u_weights, y, T), network(e_weights, y, T)
    up, down = network(u_weights, y + h, T), network(u_weights, y - h, T)
    u_y, u_yy = (up - down) / (2 * h), (up - 2 * u + down) / h**2
    u_T = (network(u_weights, y, T + h) - network(u_weights, y, T - h)) / (2 * h)
    w = (v_0 * np.exp(u)) ** 2 * T
    g = (1 - y * u_y) ** 2 - (w * u_y) ** 2 / 4 + w * (u_yy + u_y**2)
    f = (1 + 2 * T * u_T) * np.exp(u - e) - g * np.exp(e - u)
    return f / (1 + y**2 / (9 * w))


# %% [markdown]
# ## A sum of squares
#
# Put everything that should be zero into one vector $R(\theta)$, where $\theta$ holds the weights of both networks.
# It has each quote's miss, $f$ at each {term}`collocation point`, and a small multiple of each weight, which keeps
# weights that nothing else needs from wandering. The {term}`loss` is $|R|^2$. We compare prices by their
# {term}`time value` in {term}`forward units`, which is the same for a call and a put. The two constants below say that
# a miss of 0.4% of the forward is as bad as $f = 1/30$.

# %%
quoted_y, quoted_T = quotes.log_moneyness, quotes.maturity


def misses(theta):
    vol = v_0 * np.exp(network(theta[: 4 * UNITS], quoted_y, quoted_T))
    return black.time_value(quoted_y, vol * quoted_T**0.5) - quotes.time_value()


def residuals(theta, points):
    parts = [misses(theta) / 0.004, 30 * equation(theta, *points)]
    return np.concatenate([*(p / len(p) ** 0.5 for p in parts), 1e-3 * theta])


def draw(random, width=2.0):
    """Points at all times from zero, scattered over `width` deviations."""
    T = last * random.random(300) ** 2
    return width * v_0 * np.sqrt(T) * random.standard_normal(300), T


# %% [markdown]
# ## A better optimiser
#
# Why is {term}`Adam` slow here? Some combinations of weights change the loss thousands of times more than others. The
# loss is like a long, narrow valley. A step down the gradient must be short enough not to climb the opposite wall, and
# so it makes almost no progress along the floor.
#
# A sum of squares offers a way out. Let $J$ be the {term}`Jacobian`, the matrix of the derivatives of every residual
# in every weight. For a small step $\delta$, the residuals become about $R + J\delta$. Making that small is a linear
# regression, which we can solve exactly, however narrow the valley. The approximation fails for long steps, so we add
# a penalty $\mu|\delta|^2$, and get
#
# $$
# (J^\top J + \mu I)\,\delta = -J^\top R .
# $$ (eq-levenberg)
#
# With $\mu = 0$ this is the {term}`Gauss-Newton` step, and with a large $\mu$ it is a short step down the gradient.
# The {term}`Levenberg-Marquardt` method lets experience choose: it lowers $\mu$ after a step that reduces the loss,
# and otherwise raises $\mu$ and tries again. The cost is a linear system with one unknown for each weight. That is
# why the networks had to be small first.


# %%
def linearise(theta, points):
    R, nudges = residuals(theta, points), 1e-6 * np.eye(len(theta))
    J = np.transpose([residuals(theta + nudge, points) - R for nudge in nudges])
    return R, J / 1e-6


def flat_start(random):
    theta = random.normal(0, 0.4, (2, 4, UNITS))
    theta[:, 3] = 0  # both networks output zero
    return theta.ravel()


def levenberg_marquardt(draw, steps=40):
    random = np.random.default_rng(seed)
    theta, mu, losses = flat_start(random), 1.0, []
    for _ in range(steps):
        points = draw(random)
        R, J = linearise(theta, points)
        losses.append(R @ R)
        for _ in range(20):
            delta = np.linalg.solve(J.T @ J + mu * np.eye(len(theta)), -J.T @ R)
            if np.sum(residuals(theta + delta, points) ** 2) < R @ R:
                theta, mu = theta + delta, mu / 3
                break
            mu *= 3
    return theta, losses


theta, losses = levenberg_marquardt(draw)

# %% [markdown]
# That is the whole method. {numref}`fig-fast-optimisers` gives the same loss and the same start to Adam.


# %% tags=["hide-input", "within-25%"]
def adam(steps=80, rate=0.01):
    random = np.random.default_rng(seed)
    theta, mean, square, losses = flat_start(random), 0.0, 0.0, []
    for step in range(1, steps + 1):
        R, J = linearise(theta, draw(random))
        losses.append(R @ R)
        gradient = 2 * J.T @ R
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        theta = theta - rate * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.999**step)) + 1e-7)
    return losses


slow, axes = adam(), panels(height=2.8)
axes.semilogy(losses, label="Levenberg-Marquardt")
axes.semilogy(slow, label="Adam")
axes.set(xlabel="Step", ylabel="Loss")
axes.legend(loc="center right")
figure(
    "fig-fast-optimisers",
    f"Two optimisers on the same {len(theta)} weights. From a loss of {losses[0]:.2f}, Adam reaches {slow[-1]:.2f} in "
    f"{len(slow)} steps at a learning rate of 0.01. Levenberg-Marquardt reaches {losses[-1]:.4f} in {len(losses)}. "
    "Its steps are dearer, since Adam needs only the gradient and not all of $J$.",
)

# %% [markdown]
# ## The leak
#
# A strong optimiser brings a danger. The equation is enforced only at the points that we draw, and the optimiser will
# exploit whatever we leave out. To see it happen, we fit again with all the points close to the money. Then we
# {term}`reprice` under each local volatility, with the PDE solver of chapter 1.

# %%
leaky, leaky_losses = levenberg_marquardt(lambda random: draw(random, 0.02))


def reprice_error(theta):
    def local_vol(strike, T):
        y, T = np.broadcast_arrays(quotes.curves.log_moneyness(strike, T), T)
        e = network(theta[4 * UNITS :], y.ravel(), T.ravel())
        return v_0 * np.exp(e).reshape(y.shape)

    market = {"forward": quotes.curves.forward, "discount": quotes.curves.discount}
    repriced = pde.price(local_vol, quotes.strike, quoted_T, "call", **market)
    return rms(repriced - quotes.price)


# %% tags=["hide-input", "within-25%"]
runs = {"Into the wings": (theta, losses), "Near the money": (leaky, leaky_losses)}
table(
    ["Points", "Last loss", "Fit error", "Reprice error"],
    [
        [label, f"{history[-1]:.4f}", f"{rms(misses(found)) * quotes.spot:.2f}", f"{reprice_error(found):.2f}"]
        for label, (found, history) in runs.items()
    ],
    "Our short version, with its points drawn in two ways. Each error is an RMSE over the quotes, on an asset worth "
    "1,000. The fit error is that of the first network's prices.",
    name="tab-fast-leak",
)

# %% [markdown]
# Compare the two errors in each row of {numref}`tab-fast-leak`. Where they agree, the local volatility gives back the
# prices that were fitted. Where no point fell, nothing ties $e$ to $u$, and neither the loss nor the fit error can
# show it. Only a solver that took no part in the training can. This is why every calibration in lvbook ends with a
# {term}`check`.
#
# ## The library's version
#
# `lvbook.calibrate(quotes, method="fast")` has two layers of 16 units in each network, and exact derivatives. Each
# residual depends on one point only, so one backward pass through the networks gives every row of $J$. Real quotes
# call for five more things.
#
# **Wide quotes count for less.** A price with a wide {term}`spread` is less certain, so each miss is divided by the
# square root of its spread. That is halfway between counting misses in money and counting them in spreads.
#
# **Smoothness is asked for.** Larger networks could follow the noise. So $R$ also holds the curvature of $\sigma$ in
# the strike and its slope in time, at the collocation points. The option `smoothness` multiplies their squares, as
# `lambda_dup` does those of $f$.
#
# **Time runs on a market clock.** A weekend carries less variance than two working days, and the day of a central
# bank's meeting carries more. A smooth network cannot follow such jumps. So the networks see a {term}`market clock`
# $\tau(T)$, which runs at a fitted rate between each two expiries. The equation keeps its form in $\tau$, and the local
# variance in calendar time is multiplied by the rate $d\tau / dT$. A penalty lets a few days run fast or slow, but not
# a whole quarter.
#
# **Steps follow the bend of the valley.** One more evaluation of $R$, part of the way along $\delta$, measures how the
# residuals curve, and a second solve of {eq}`eq-levenberg` corrects for it. This is the *geodesic acceleration* of
# {cite:t}`transtrum2012`.
#
# **The run stops by itself**, when the loss has stopped falling on a set of points that is never fitted.
#
# Here it is on the large set of [chapter 4](04-synthetic.ipynb), where we know the truth.

# %%
large_set = lvbook.dataset("synthetic-10x20")
surface = lvbook.calibrate(large_set, method="fast", seed=seed, lambda_dup=lambda_dup)

# %% tags=["hide-input", "within-10%"]
strike, maturity = synthetic.grid(64, 64)
error = 100 * (surface.local_vol(strike, maturity) / synthetic.true_local_vol(strike, maturity) - 1)
axes, found = panels(), truth.errors(surface)
image = picture.heat_map(axes, strike, maturity, error, (-10, 10), "RdBu_r")
axes.figure.colorbar(image, label="Error in volatility (%)", extend="both")
figure(
    "fig-fast-error",
    "The relative error of the local volatility from the library's fast method. Against the true prices, its reprice "
    f"error is {found['reprice_rmse_pde']:.2f}. The RMSE of the volatility is {found['vol_rmse']:.3f}. It has "
    f"{2 * model.SIZE} weights in all, where Algorithm 1 has {2 * sum(PAPER.sizes):,}.",
)

# %% [markdown]
# The faint stripes in {numref}`fig-fast-error` are the market clock, which takes up some of each expiry's noise. That
# is one run. {numref}`tab-fast-against` sets the {term}`stored runs <stored run>` of both methods side by side.

# %% tags=["hide-input"]
stored = {(name, method): book.runs(name, method, lambda_dup=1) for name in SYNTHETIC for method in ("paper", "fast")}
table(
    ["Quotes", "Method", "Reprice error", "Volatility error", "Processor seconds"],
    [
        [LABELS[name].removeprefix("Synthetic "), LABELS[method], spread(rows["reprice_rmse_pde"])]
        + [spread(rows["vol_rmse"], 3), f"{rows['cpu_seconds'].mean():.0f}"]
        for (name, method), rows in stored.items()
    ],
    "RMSEs against the truth in the invented market, as the mean over seeds with their range. Both methods have "
    "$\\lambda = 1$. Algorithm 1 is on the lattice, under the recipe of the paper's Table 1.",
    name="tab-fast-against",
)
for name in SYNTHETIC:
    for measure, least in (("reprice_rmse_pde", 1), ("vol_rmse", 2), ("cpu_seconds", 10)):
        assert stored[name, "paper"][measure].mean() > least * stored[name, "fast"][measure].mean()

# %% [markdown]
# On both sets the fast method reprices better and has under half the volatility error, in under a tenth of the time.
# The [scorecard](08-scorecard.ipynb#against-other-methods) compares every method on the market data too.
#
# ## Stale quotes
#
# Real chains contain {term}`stale quotes <stale quote>`, left over from before the market moved. A squared error
# makes a large miss very dear, so the fit would give up many good quotes to come nearer to one bad one. But a bad
# quote can be recognised. A real feature of the smile moves the strikes on both sides too, while a stale quote
# stands alone.
#
# So after each step we compare a quote's miss with zero, and with the median miss of the seven nearest strikes. The
# smaller difference, $d$, says how odd the quote is. With $s$ the typical size of the misses around it, we multiply its
# residual by a *trust* of
#
# $$
# \frac{1}{1 + (d / 8s)^4} .
# $$ (eq-fast-trust)
#
# This is all but one for ordinary noise, and falls quickly beyond $d = 8s$. A quote whose trust ends below a half is
# called a {term}`suspect`, and is listed with the result. For {numref}`fig-fast-stale` we spoil one quote of an
# invented chain, and fit with and without this rule.

# %%
chain = lvbook.read_quotes(generated.chain(days=(35, 119)))
expiry = chain.maturity.max()
stale = np.argmin(np.where(chain.maturity == expiry, abs(chain.strike - 3800), np.inf))
shift = 12.0 * (np.arange(len(chain)) == stale)
spoiled = {name: getattr(chain, name) + shift for name in ("price", "bid", "ask")}
chain, fits = replace(chain, **spoiled), {}
for robust in (False, True):
    fits[robust] = lvbook.calibrate(chain, "fast", seed, robust=robust, max_steps=50)

# %% tags=["hide-input", "within-25%"]
left, right = panels(2)
shown = np.flatnonzero((chain.maturity == expiry) & (abs(chain.log_moneyness + 0.05) < 0.17))
levels = np.linspace(chain.strike[shown].min(), chain.strike[shown].max(), 200)
low, high = (100 * chain.implied_vol(side)[shown] for side in (chain.bid, chain.ask))
left.vlines(chain.strike[shown], low, high, "0.2", lw=2.5, zorder=3, label="Bid to ask")
for robust, label, colour in ((False, "Every quote trusted", "C1"), (True, "Suspects set aside", "C0")):
    left.plot(levels, 100 * fits[robust].implied_vol(levels, expiry), color=colour, lw=1, label=label)
    right.plot(levels, 100 * fits[robust].local_vol(levels, 0.8 * expiry), color=colour, lw=1)
left.plot(chain.strike[stale], 100 * chain.implied_vol()[stale], "o", color="0.2", mfc="none", ms=9)
left.set(xlabel="Strike", ylabel="Implied volatility (%)")
right.set(xlabel="Strike", ylabel="Local volatility (%)")
left.legend()
inside = {robust: fit.metrics["reprice_inside_spread"] for robust, fit in fits.items()}
figure(
    "fig-fast-stale",
    "A stale quote (ringed) stands above the smile. The second panel shows the local volatility shortly before that "
    f"expiry. With every quote trusted, {inside[False]:.0%} of the chain reprices inside its spread. With the "
    f"rule, {inside[True]:.0%} does.",
)

# %% tags=["remove-cell"]
suspects = [entry["strike"] for entry in fits[True].metrics["suspects"]]
assert (seed, lambda_dup) != (0, 1) or suspects == [chain.strike[stale]]

# %% [markdown]
# The rule finds the quote that we spoiled, and suspects no other.
#
# ## A real market
#
# {numref}`fig-fast-spx` returns to the quotes with which the book opened.

# %% tags=["hide-input"]
market = book.quotes(SPX, "the SPX smiles", dividends=True)
if market is None:
    left_out("fig-fast-spx")
else:
    repriced = lvbook.reprice(book.stored_surface(Run(SPX, "fast", "default", variant="dividends")), market, "pde")
    repriced = repriced["repriced"].to_numpy()
    bid, ask, fit = (100 * market.implied_vol(price) for price in (market.bid, market.ask, repriced))
    for axes, wanted in zip(panels(2), (0.05, 2.0), strict=True):
        chosen = market.maturity[abs(market.maturity - wanted).argmin()]
        rows = np.flatnonzero((market.maturity == chosen) & (bid > 0) & (abs(market.log_moneyness) < 0.5 * chosen**0.5))
        rows = rows[market.strike[rows].argsort()]
        axes.vlines(market.strike[rows], bid[rows], ask[rows], "0.2", lw=1.5, label="Bid to ask")
        axes.plot(market.strike[rows], fit[rows], lw=0.8, zorder=1, label="Repriced")
        axes.set(xlabel="Strike", ylabel="Implied volatility (%)", title=f"{365 * chosen:.0f} days to expiry")
        axes.legend()
    figure(
        "fig-fast-spx",
        "SPX puts, repriced under a stored run of the fast method that allows for the index's dividends. Of all "
        f"{len(market):,} fitted quotes, {((market.bid <= repriced) & (repriced <= market.ask)).mean():.1%} are inside "
        "their spread.",
    )

# %% [markdown]
# ## What we found
#
# The paper's idea does not need large networks or a long run. With Black's formula carrying the shape of prices, a
# few hundred weights are enough. The problem is then a small sum of squares, which Levenberg-Marquardt solves in tens
# of steps, and {numref}`tab-fast-against` shows what that gains. The credit belongs mostly to those two changes: the
# [scorecard](08-scorecard.ipynb) shows that this method reprices about as well with the equation switched off.
#
# One weakness is inherited. The equation is still a penalty at sampled points, so the two networks can disagree, and
# we must choose how much that should cost. Yet given $\sigma$, the equation *determines* the prices. Why learn them at
# all? That thought leads to lvbook's default method, which the [next chapter](11-spline.ipynb) builds.
#
# ## Exercises
#
# **Exercise 1.** Suppose that implied volatility depends on maturity alone. It is 20% at one year and 25% at two. What
# does {eq}`eq-gatheral` say of the local volatility in the second year, if it is constant there? How low could the
# two-year volatility be?
#
# <details><summary>Solution</summary>
#
# Here $u_y = 0$, so $g = 1$ and $\sigma^2 = w_T$. Total variance grows from $0.04$ to $2 \times 0.25^2 = 0.125$, so
# $\sigma = \sqrt{0.085}$, or about 29%. Total variance may not fall, so the two-year volatility is at least
# $20\% / \sqrt 2$, or about 14%.
#
# </details>
#
# **Exercise 2.** Why not use {eq}`eq-levenberg` for the networks of Algorithm 1? Count the memory for $J^\top J$ at
# eight bytes a number, and the work of solving the system, which grows as the cube of the number of weights. The
# numbers of weights are in the caption of {numref}`fig-fast-error`.

# %% tags=["solution"]
large, small = 2 * sum(PAPER.sizes), 2 * model.SIZE
say(
    f"The matrix would take {8 * large**2 / 1e9:.0f} GB, against {8 * small**2 / 1e6:.1f} MB, and each solve would be "
    f"{round((large / small) ** 3, -4):,.0f} times the work."
)

# %% [markdown]
# **Exercise 3.** The first quoted maturity is 0.3 years. Change `draw` so that no point falls before it, and run
# `levenberg_marquardt` again. Evaluate the equation's residual before and after that maturity. Why does the earlier
# part matter, when no option expires there?


# %% tags=["solution", "within-25%"]
def late_points(random):
    T = random.uniform(first, last, 300)
    return 2 * v_0 * np.sqrt(T) * random.standard_normal(300), T


late, _ = levenberg_marquardt(late_points)
y, T = draw(np.random.default_rng(seed + 1))
f, early = equation(late, y, T), np.less(T, first)
say(
    f"The RMS of $f$ is {rms(f[early]):.3f} before the first maturity and {rms(f[~early]):.3f} after it. The "
    f"fit error is {rms(misses(late)) * quotes.spot:.2f}, and the reprice error {reprice_error(late):.2f}. Every path "
    "to a quoted expiry passes through the early dates, so an error in $\\sigma$ there reaches every repriced option."
)
