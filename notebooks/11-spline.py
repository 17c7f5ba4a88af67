# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The spline method
#
# **The paper asks prices and volatility to agree nearly. What happens if we insist that they agree exactly?**
#
# Both network methods keep two functions, one for prices and one for volatility, and pay a fine when the two break
# Dupire's equation. The fine is never quite zero, so the prices that were fitted are not quite the prices that the
# volatility gives. That {term}`gap` is small beside the price of an option. But a {term}`spread` is small too, and a
# trader cannot use a model that prices listed options outside it. This chapter removes the gap. The result is what
# `lvbook.calibrate` runs when you name no method.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

import lvbook
from lvbook.display import picture
from lvbook.display.chapter import Chapter, figure, panels, say, slider, table
from lvbook.experiments import coverage
from lvbook.experiments.grid import SPX
from lvbook.market import black, generated
from lvbook.pricing import pde
from lvbook.spline import misses, posterior
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Take the penalty to its limit
#
# In the paper's loss, {eq}`eq-total-loss`, the weight λ says how much a breach of the equation costs. Let it grow
# without bound, along with the weight on the payoff. Then the only prices worth considering are those that start from
# the payoff and solve the equation exactly, and for a given $\sigma$ there is just one such set. The chapter
# on [Dupire's equation](01-dupire.ipynb) computed it in milliseconds, by stepping forward from the payoff. Call it
# $\pi[\sigma]$.
#
# So the price network can go, and with it the terms of the loss that kept it honest. A solution of the equation starts
# from the payoff and allows no {term}`arbitrage`, whatever $\sigma$ is. One unknown function is left, and two terms:
#
# $$
# \min_\sigma \; \sum_i r_i^2 + R(\sigma),
# \quad r_i = \frac{\pi_i[\sigma] - m_i}{h_i} .
# $$ (eq-spline-loss)
#
# Here $m_i$ is the {term}`mid` of quote $i$ and $h_i$ is its {term}`half-spread`. We call $r_i$ the quote's *miss*. The
# price is inside the spread exactly when $|r_i| \le 1$, so a far option worth ten cents and a near one worth a hundred
# dollars are each held to the market's own standard. $R$ is a penalty on roughness. It is there because the problem is
# {term}`ill-posed`, and many volatilities fit.
#
# Fitting through a solver is an old idea: it is the {term}`Tikhonov regularisation` of {cite:t}`crepey2002`, against
# which the paper measures itself. What makes it quick enough for ten thousand quotes is a good choice of unknowns, and
# a cheap way to differentiate the solver.
#
# ## Coordinates in which every smile looks alike
#
# A two-day smile bends within a percent of the forward, and a two-year smile takes half of the forward to do so.
# Unknowns that are evenly spaced in strike would be too few for the first and far too many for the second. So we
# measure {term}`log-moneyness` $y$ in standard deviations, and time by its logarithm:
#
# $$
# \begin{aligned}
# x &= \operatorname{asinh} \frac{y}{v_0 \sqrt{t + t_0}}, \\
# u &= \log(t + t_0).
# \end{aligned}
# $$ (eq-spline-coordinates)
#
# The typical volatility $v_0$ is read from the quotes, and $t_0$, half of the first maturity, keeps both finite at
# $t = 0$. The function asinh is linear near zero and logarithmic far from it, which draws in the far {term}`wings`,
# where quotes are few. {numref}`fig-spline-coordinates` shows the effect on an invented chain. Its true volatility is
# known, so that we can mark our work.

# %%
chain = coverage.noisy_quotes("index", seed, days=(14, 60, 180, 365), strikes=15)
curves, v0 = chain.curves, chain.typical_vol()
expiries = np.unique(chain.maturity)
t0 = expiries[0] / 2


def coordinates(strike, time):
    y = curves.log_moneyness(strike, time)
    return np.arcsinh(y / (v0 * np.sqrt(time + t0))), np.log(time + t0)


# %% tags=["hide-input"]
left, right = panels(2)
for expiry in expiries:
    strikes = chain.strike[chain.maturity == expiry]
    true_vol = coverage.index(strikes, expiry)
    left.plot(strikes, true_vol, ".-", ms=4, lw=1, label=f"{365 * expiry:.0f} days")
    right.plot(coordinates(strikes, expiry)[0], true_vol, ".-", ms=4, lw=1)
left.set(xlabel="Strike", ylabel="True local volatility")
right.set(xlabel="$x$", ylabel="True local volatility")
left.legend()
figure(
    "fig-spline-coordinates",
    "Each dot is a quoted option. Against the strike, the four expiries cover very different ranges. Against $x$ they "
    "cover about the same one, so one set of unknowns can serve them all.",
)

# %% [markdown]
# ## The method in twenty lines
#
# We describe $\log(\sigma / v_0)$, so that $\sigma$ is positive whatever the unknowns are. Along $x$ it is a cubic
# {term}`spline`: cubic pieces, joined smoothly at points called {term}`knots <knot>`. Along $u$ it is piecewise linear,
# with one corner in the middle of each interval between expiries. That is a sum of
# {term}`hat functions <hat function>`, each of which is 1 at its own corner and 0 at the others. More would be wasted,
# since quotes tell us only how much variance an interval holds, and not when within it. The unknowns, or *weights*,
# form a table $w$ with a row for each hat and a column for each knot.

# %%
knots = np.linspace(-2.0, 1.5, 8)
hats = np.log((np.r_[0, expiries[:-1]] + expiries) / 2 + t0)


def volatility(w):
    rows = CubicSpline(knots, w.reshape(len(hats), -1).T)

    def sigma(strike, time):
        x, u = coordinates(strike, time)
        shares = np.stack([np.interp(u, hats, e) for e in np.eye(len(hats))], -1)
        return v0 * np.exp((rows(x.clip(knots[0], knots[-1])) * shares).sum(-1))

    return sigma


# %% [markdown]
# For $R$ we take the squared second differences of $w$ along the knots, and its squared first differences from hat to
# hat. So a straight skew that keeps its shape costs nothing. Now all of {eq}`eq-spline-loss` is a sum of squares, and
# {term}`Levenberg-Marquardt`, from [the fast method](09-fast.ipynb), can minimise it.

# %%
terms = chain.strike, chain.maturity, chain.kind
grid = {"forward": curves.forward, "discount": curves.discount, "nodes": 200, "steps": 40}


def residuals(w, smoothness):
    price = pde.price(volatility(w), *terms, **grid)
    miss = (price - chain.price) / ((chain.ask - chain.bid) / 2)
    w = np.sqrt(smoothness) * w.reshape(len(hats), -1)
    return np.r_[miss, 2 * np.diff(w, 2).ravel(), np.diff(w, axis=0).ravel()]


fits, w = {}, np.zeros(len(hats) * len(knots))
for smoothness in (10_000, 100, 1, 0.0001):
    found = least_squares(residuals, w, args=[smoothness], method="lm", ftol=1e-3)
    fits[smoothness] = w = found.x

# %% tags=["hide-input", "within-10%"]
shown = chain.maturity == expiries[2]
line = np.linspace(chain.strike[shown].min(), chain.strike[shown].max(), 100)


def draw(smoothness):
    left, right = panels(2)
    left.plot(chain.strike[shown], residuals(fits[smoothness], 0)[: len(chain)][shown].clip(-6, 6), "o", ms=4)
    for edge, label in ((1, "Bid and ask"), (-1, None)):
        left.plot(line[[0, -1]], [edge, edge], "--", color="0.4", lw=1, label=label)
    left.set(xlabel="Strike", ylabel="Miss (half-spreads, cut at 6)", ylim=(-6.5, 6.5))
    right.plot(line, coverage.index(line, 0.33), color="0.3", lw=1, label="True")
    right.plot(line, volatility(fits[smoothness])(line, 0.33), color="C1", label="Fitted")
    right.set(xlabel="Strike", ylabel="Local volatility", ylim=(0.05, 0.5))
    left.legend(loc="upper right")
    right.legend()


slider(
    "fig-spline-smoothness",
    "The misses at 180 days, and the volatility in the interval before them. With too much smoothness the prices leave "
    "their spreads. With too little they gain almost nothing, and the volatility starts to follow the noise.",
    "Smoothness",
    sorted(fits),
    draw,
    still=[1],
)
true_vol = coverage.index(chain.strike, chain.maturity)
table(
    ["Smoothness", "RMS miss (half-spreads)", "RMS error of σ (%)"],
    [
        [f"{size:g}", f"{rms(residuals(w, 0)[: len(chain)]):.2f}"]
        + [f"{100 * rms(volatility(w)(chain.strike, chain.maturity) / true_vol - 1):.1f}"]
        for size, w in sorted(fits.items())
    ],
    "The twenty-line method on the invented chain. The error is relative, and taken at the quoted options.",
    name="tab-spline-smoothness",
)

# %% [markdown]
# In {numref}`fig-spline-smoothness` and {numref}`tab-spline-smoothness`, a closer fit is not always a truer volatility.
# These mids lie anywhere within a half-spread of the true price, so even the true volatility has an RMS miss of
# $1/\sqrt 3$. A fit that does much better than that has learned the noise.
#
# ## Differentiate the solver
#
# The optimiser needs the {term}`Jacobian`, the derivative of every miss in every weight. Above, SciPy found it by
# moving each weight in turn and solving again. A real chain has about a thousand weights, and a thousand solves for
# each step are too many.
#
# But the solver is only a sequence of linear systems, and we can differentiate it. Let $c_n$ hold the prices at all
# nodes of the grid after $n$ steps in time. In {term}`forward units` the equation has no drift. In its simplest,
# implicit form, a step solves
#
# $$
# (I - V_n D)\,c_{n+1} = c_n ,
# $$ (eq-spline-step)
#
# where $D$ is the matrix of $\tfrac12 K^2 \partial^2 / \partial K^2$, and the diagonal matrix $V_n$ holds
# $\sigma^2 \Delta t$ at each node. Write a dot for the derivative in one weight. Then
#
# $$
# (I - V_n D)\,\dot c_{n+1} = \dot c_n + \dot V_n D\,c_{n+1} .
# $$ (eq-spline-tangent)
#
# This is the same matrix with another right-hand side. One factorisation therefore serves the prices and all of their
# derivatives. Three further facts make it cheap.
#
# - **Few weights act at a time.** $\dot V_n$ is zero unless the weight's hat covers step $n$. For all earlier weights,
#   {eq}`eq-spline-tangent` only carries $\dot c$ along, and a whole interval of that is one matrix product.
# - **Quotes see the weights only through the nodes.** An expiry's prices are read off $c_n$ by interpolation. So its
#   share of $J^\top J$ reduces to one small matrix on the nodes, however many strikes it has.
# - **Derivatives need not be precise.** They only point the way. The library takes its steps on a coarse grid. Every
#   dozen steps it solves on a fine one, and shifts the coarse misses to agree. If the fine grid does not bear out their
#   gain, the coarse one takes shorter steps in time from then on.
#
# ## What a real chain adds
#
# The library's version takes {term}`Crank-Nicolson` steps, sets its knots 0.3 apart, and starts from the implied
# volatilities. It differs from our twenty lines in six more ways, each of which answers a trouble that real quotes
# bring.
#
# **The spread is what counts.** A square draws each price towards its mid, and does not mind if a few end just outside.
# So the cost of a miss steepens before the edge of the spread. Far outside, it flattens, because of stale quotes. A
# {term}`stale quote`, left over from before the market moved, cannot be met by any sound surface, and would otherwise
# bend the whole smile. A quote whose weight has fallen by half in this way is listed as a {term}`suspect`.
# {numref}`fig-spline-cost` shows the result.

# %% tags=["hide-input"]
miss = np.linspace(0, 20, 1001)
cost = misses.cost(miss, misses.LEAST_CUTOFF).each
near, far = panels(2)
for axes, most in ((near, 1.3), (far, 20)):
    part = miss <= most
    axes.plot(miss[part], cost[part], label="The library's cost")
    axes.plot(miss[part], miss[part] ** 2, color="0.4", lw=1, label="A plain square")
    axes.axvspan(0, 1, color="C2", alpha=0.15, lw=0, label="Inside the spread")
    axes.set(xlabel="Miss (half-spreads)", ylabel="Cost")
far.axvline(misses.LEAST_CUTOFF, color="C1", ls="--", lw=1)
far.text(1.2 * misses.LEAST_CUTOFF, 0.92 * miss[-1] ** 2, "Suspects", color="C1")
near.legend()
figure(
    "fig-spline-cost",
    f"What one miss costs, seen from near and from far. It steepens at {misses.EDGE:g} half-spreads. The line for "
    f"suspects is at {misses.LEAST_CUTOFF:g}, and moves out if the chain as a whole is missed by more.",
)

# %% [markdown]
# **A tick is not worth a second mode.** Prices are quoted in steps, called ticks, and a busy option's spread is often
# one tick wide. Near the money such a quote changes whenever the asset moves, so the quotes in one download are not
# quite of the same instant. Bending the smile through every one of them would put extra peaks in the {term}`density`.
# So near the money a miss is weighted down, until a whole tick beyond the spread costs about 1. Quotes in the wings
# hold still and keep their weight, and so do quotes whose spreads are many ticks wide.
#
# **The first misses are large.** The first guess at $\sigma$ can be wrong by whole points, and an optimiser that tries
# to mend every miss at once makes $\sigma$ wild. So the fit begins with every $h_i$ widened, until nine misses in ten
# are below 3, and narrows them as it improves. Quotes with no spread need an $h_i$ too. It is the change in price that
# some error in volatility would make, and you can state that error as `accuracy`.
#
# **Nothing holds $\sigma$ where there are no quotes.** A price hardly depends on the volatility far beyond its strike,
# so the fit would leave any value there, and a simulation would later trip over it. The library bends the spline
# through tanh, which keeps $\sigma$ within bounds set by the implied volatilities. It also makes the spline level off
# past the last strike.
#
# **Little happens at weekends.** An option that expires on Monday is worth hardly more than Friday's. So the $t$ in
# {eq}`eq-spline-coordinates` is read from a {term}`market clock`, which runs slowly on days when the exchange is
# closed. Its pace on those days is the one under which the quoted variance grows most evenly.
#
# **Events have their own variance.** An earnings report can add as much variance in a minute as a quiet month does. The
# penalty dislikes sudden changes, and would smear that variance over the weeks on either side. So each interval between
# expiries gets one more weight, a constant that lifts it alone. These constants cannot all be free, or $\sigma$ would
# jump at every expiry to follow the noise. But an event gives itself away before any fitting: the variance at the money
# grows much faster in its interval than in those around it. So the library penalises each constant heavily, except
# where the interval stands well above the median of its neighbours. Here is a stock with a volatility of 30%, and an
# earnings move of 8% on day 5.

# %%
earnings = coverage.Event(move=0.08, day=5)
eventful = lvbook.calibrate(earnings.quotes(seed))

days = np.linspace(0.1, 30, 300)
sigma = eventful.local_vol(1000, days / 365)
during = (days > 3) & (days < 10)
assert abs(sigma[(days < 2.95) | (days > 10.05)] - 0.3).mean() < 0.015
assert abs(np.mean(sigma[during] ** 2) / (0.3**2 + 0.08**2 * 365 / 7) - 1) < 0.1
low, high = eventful.local_vol_band(1000, days / 365)
assert (low[during] < 0.3).all()

# %% tags=["hide-input"]
axes = panels()
axes.plot(days, sigma, label="Fitted")
axes.fill_between(days, low, high, color="C0", alpha=0.2, lw=0, label="90% band")
axes.plot(days[[0, -1]], [earnings.vol] * 2, "--", color="C1", lw=1, label="True, but for day 5")
axes.plot(earnings.days[:4], [0.22] * 4, "^", color="0.4", ms=5, label="Expiries")
axes.set(xlabel="Days from today", ylabel="Local volatility at the money", ylim=(0.2, 0.8))
axes.legend()
figure(
    "fig-spline-event",
    "The event's variance stays between the two expiries that enclose it, and the days beside them keep their own "
    "volatility. No quote says on which day of that interval the move falls, so the fit spreads it over all of them. "
    "The band, which we derive below, reaches down to the volatility of an ordinary day.",
)

# %% [markdown]
# {numref}`fig-spline-event` shows a large event. One that lifts its interval's volatility by less than about a fifth
# cannot be told from an ordinary swell, and is partly smoothed into its neighbours. An event must not repeat for ever,
# either. So after the last expiry $\sigma$ keeps the smile of the last interval that has none, at the mean variance of
# the last two weeks of ordinary days.
#
# ## A real market
#
# Here is the library on the paper's SPX puts, with no option set. Its figures are those of {term}`the check`, and
# are in sample: the fit saw every quote.

# %% tags=["hide-input"]
quotes = book.quotes("spx-2019-train", "the real chain, for which an invented one stands in")
if quotes is None:
    quotes = lvbook.read_quotes(generated.chain())

# %% tags=["within-10%"]
surface = lvbook.calibrate(quotes)

check = surface.metrics
print(f"Inside the spread: {check['reprice_inside_spread']:.1%} of {len(quotes):,}")
print(f"Reprice RMSE: {check['reprice_rmse_pde']:.2f}. Passed: {check['passed']}")

# %% tags=["hide-input", "within-10%"]
deviation = (quotes.implied_vol() + 0.001) * np.sqrt(quotes.maturity)
rise = black.time_value(quotes.log_moneyness, deviation) - quotes.time_value()
tenth = np.nanmedian(quotes.curves.unit(quotes.maturity) * rise / ((quotes.ask - quotes.bid) / 2))
say(
    f"The spreads leave little room. An error of a tenth of a point in volatility misses the median quote by "
    f"{tenth:.1f} half-spreads. To see what that means, look closely at one expiry."
)

# %% tags=["hide-input"]
repriced = lvbook.reprice(surface, quotes, "pde")["repriced"].to_numpy()
expiry = surface.maturities[abs(surface.maturities - 0.25).argmin()]
shown = np.flatnonzero((quotes.maturity == expiry) & (abs(quotes.log_moneyness + 0.07) < 0.1))
shown = shown[quotes.strike[shown].argsort()]
bid_vol, ask_vol, our_vol = (100 * quotes.implied_vol(price)[shown] for price in (quotes.bid, quotes.ask, repriced))
smile, close = panels(2)
for axes, zero in ((smile, 0), (close, our_vol)):
    axes.vlines(quotes.strike[shown], bid_vol - zero, ask_vol - zero, "0.3", lw=1.5, label="Bid to ask")
    axes.plot(quotes.strike[shown], our_vol - zero, lw=1, label="Repriced")
smile.set(xlabel="Strike", ylabel="Implied volatility (%)")
close.set(xlabel="Strike", ylabel="Quote − model (vol. points)")
smile.legend()
figure(
    "fig-spline-smile",
    f"The smile at {365 * expiry:.0f} days. The bars are too short to judge at that scale, so the second panel "
    "takes the model's volatility off each. A quote is met where its bar crosses the line.",
)

# %% [markdown]
# {numref}`fig-spline-smile` is one expiry of one chain, and the method saw those quotes. A fairer test hides some
# quotes, fits the rest, and prices the hidden ones. The [benchmarks](benchmarks.ipynb) do that on real downloads, and
# time it.

# %% tags=["hide-input"]
measured = book.benchmark("accuracy")
rows = [row for name, row in measured["chains"].items() if name != SPX]
shares = {
    "Every other strike": [(row["strikes"]["spline"]["pde"], row["strikes_by_lines"]) for row in rows],
    "Every eighth strike": [(row["eighth"]["spline"], row["eighth"]["lines"]) for row in rows],
    "Two expiries in three": [(np.mean(row["expiries"]), np.nan) for row in rows],
}
half, eighth, hidden_expiries = (np.mean(pairs, axis=0) for pairs in shares.values())
assert abs(half[0] - half[1]) < 0.04 and eighth[0] > eighth[1] + 0.08 and hidden_expiries[0] < eighth[0] - 0.1
table(
    ["Quotes given", "Spline method", "Straight lines"],
    [
        [given, *("No price" if np.isnan(mean) else f"{mean:.0%}" for mean in np.mean(pairs, axis=0))]
        for given, pairs in shares.items()
    ],
    f"The share of hidden quotes that land inside their spreads, as a mean over {len(rows)} chains of indices and "
    "stocks. The last row is also a mean over the three ways to choose the expiries. The method's constants were "
    "chosen with these chains in view.",
    name="tab-spline-hidden",
)

# %% [markdown]
# {numref}`tab-spline-hidden` sets the method beside the simplest rival, which joins each expiry's implied volatilities
# with straight lines. Listed strikes lie so close together that hiding every other one is a weak test: the lines do
# nearly as well. Given only every eighth strike, the lines cut the corners of the smile, while the spline follows its
# curve. A hidden expiry is harder, because the market knows of events that the other quotes do not reveal.
#
# The check has a blind spot too. It solves the equation afresh on another grid, with other code. That exposes a
# fit to the quirks of one grid. But it uses the same equation, the same kind of differences and the same forwards, so
# it would repeat a mistake in any of those. {term}`Monte Carlo` shares only the forwards, and is the better witness.

# %% tags=["within-25%"]
some = quotes.select(shown)
simulated = lvbook.reprice(surface, some, "mc", paths=50_000, seed=seed)
distance = (simulated["repriced"] - repriced[shown]) / simulated["stderr"]
assert abs(distance).max() < 4
print(f"All {len(some)} simulated prices are within four standard errors of the PDE's.")

# %% [markdown]
# ## How far can the surface be trusted?
#
# Many volatilities fit inside the spreads, and the fit picked one. How different are the others? Read
# {eq}`eq-spline-loss` as a statement of probabilities. Suppose that the misses are noise with variance $s^2$, and that
# before seeing any quote we thought rough volatilities unlikely, with a density proportional to $e^{-R / 2\rho^2}$.
# Write the penalty as $R = w^\top P w$. Near the best fit the misses are almost linear in $w$. Bayes' rule then gives a
# Gaussian distribution for the weights, the {term}`posterior`, with the covariance
#
# $$
# \Sigma = \left( \frac{J^\top J}{s^2} + \frac{P}{\rho^2} \right)^{-1} .
# $$ (eq-spline-posterior)
#
# The optimiser has built both matrices already. It remains to choose the two scales. A half-spread is not a standard
# deviation, so $s$ is estimated from the misses that remain. Likewise $\rho$ is estimated from how rough the fit turned
# out, separately for each part of the penalty. The spline at a point is a linear function $b^\top w$ of the weights, so
# its variance is $b^\top \Sigma\, b$. That gives a {term}`band`. We centre it on the fit, which is an approximation:
# the new scales weigh the penalty differently, so the posterior's own centre lies a little elsewhere.
#
# The wings cannot be estimated that way. Quotes near the money often lie on a straight line, so $\rho$ comes out small,
# and the band would stay narrow far into wings that nobody has quoted. So the prior also lets each wing turn up or
# down by a fixed amount, which grows with the distance from the last quote.
#
# Events need one more rule. The quotes fix the total variance of an event's interval closely, so the posterior is
# narrow there. But nearly all of its days are ordinary ones, far below the fit. So wherever an interval stands above
# its neighbours, the band's low end is taken from theirs, at the same $x$.

# %% tags=["within-5%"]
known = lvbook.calibrate(coverage.noisy_quotes("index", seed))
strikes = np.array([800, 1000, 1500])
low, high = known.local_vol_band(strikes, 0.4, level=0.9)
for row in zip(strikes, low, high, known.covers(strikes, 0.4), strict=True):
    print("Strike {}: {:.3f} to {:.3f}. Quotes reach it: {}".format(*row))
print(f"At the money, the fit is {known.local_vol(1000, 0.4):.4f}")
assert abs(known.local_vol(1000, 0.4) / coverage.index(1000, 0.4) - 1) < 0.015

# %% tags=["hide-input"]
sparse = lvbook.calibrate(coverage.noisy_quotes("index", seed, width=6, strikes=6))
for axes, one, title in zip(panels(2), (known, sparse), ("Many tight quotes", "Few wide quotes"), strict=True):
    picture.section(axes, one, 0.4)
    line = np.linspace(*axes.get_xlim(), 100)
    axes.plot(line, coverage.index(line, 0.4), "--", color="C1", lw=1, label="True")
    axes.set(title=title, ylabel="Local volatility", ylim=(0.08, 0.5))
axes.legend(frameon=True)
figure(
    "fig-spline-band",
    "The fitted volatility at 0.4 years with its 90% band, from two sets of quotes on the same market. The band widens "
    "where quotes are wide, few or absent. Among tight quotes it is hardly wider than the line.",
)
usual = measured["coverage"]["usual"]
table(
    ["True volatility", "Within the quotes", "Beyond their strikes"],
    [
        [coverage.LABELS[name], f"{row['within']:.1%} ± {row['stderr']:.1%}", f"{row['beyond']:.0%}"]
        for name, row in usual.items()
    ],
    f"How often the 90% band holds the truth, over {measured['repeats']} sets of noisy quotes from each of six "
    "invented markets, with the standard error.",
    name="tab-spline-coverage",
)

# %% [markdown]
# A band like those of {numref}`fig-spline-band` is a promise, and {numref}`tab-spline-coverage` tests it. The share of
# points at which it holds the truth is its {term}`coverage`. The band errs wide when the truth is smoother than the
# penalty expects, and narrow when the truth moves quickly between two expiries. Beyond the quotes it rests on the
# prior alone, so take it there as a warning and not as a measurement. Real wings turn more sharply than these invented
# ones, as the [benchmarks](benchmarks.ipynb) show.
#
# The table flatters the band a little, because some constants were tuned on coverage. With the first four markets in
# view, we set the starting guesses for $s$ and $\rho$, the turn of the wings, and a factor of 0.95 on the band's width.
# The rules for what counts as an event were set with the swell, the crisis, earnings moves and the hidden expiries of
# real chains in view. Only the two humps had no part in either.
#
# All six markets also move smoothly, as the penalty expects. {numref}`tab-spline-shocks` tries markets that do not.
# Those with jumps are Merton's model, and their truth is the local volatility that Dupire's formula gives from their
# prices. In the others the truth is 30%, on every day but that of the shock.

# %% tags=["hide-input"]
assert posterior.NARROWING == 0.95
shocks = measured["shocks"]
cover = {label: {part: row[part]["coverage"] for part in row} for label, row in shocks.items()}
assert all(row["elsewhere"] > 0.8 for row in cover.values()) and cover["An earnings move of 8%"]["beside"] > 0.8
assert all(row["during"] > 0.9 for label, row in cover.items() if "earnings" in label)
assert all(row["during"] > 0.75 for label, row in cover.items() if "dividend" in label)
assert all(row["during"] < 0.5 for label, row in cover.items() if "jumps" in label or "crashes" in label)
assert cover["An earnings move of 2%"]["beside"] < 0.85
table(
    ["Market", "In the shock's interval", "Beside it", "Elsewhere"],
    [
        [label, *(f"{part['coverage']:.0%} ({part['error']:.0%})" for part in row.values())]
        for label, row in shocks.items()
    ],
    "How often the 90% band holds the truth, with the mean relative error of σ in brackets, over "
    f"{measured['repeats'] // 4} sets of noise. Jumps have no date, so their interval is the one before the first "
    "expiry, where they show most.",
    name="tab-spline-shocks",
)

# %% [markdown]
# The band holds the ordinary days of an event's interval, although the fit there is an average that lies far above
# them. A small event is partly smoothed into the next intervals, where the band then runs a little narrow. A cash
# dividend is no shock to the fit, because the curves carry it as cash.
#
# Jumps that can come on any day are another matter. Under them the local volatility of the wings is huge at first and
# falls within days. European prices are met all the same, since they fix only each interval's total variance. But the
# prior expects a smooth $\sigma$, so in the first two intervals the band is too narrow for such a market.
#
# The band leaves two more things out. It takes the forwards and the rates as known. And it assumes that the market
# follows some local volatility. A market whose volatility is itself random can have the very same European prices, and
# different prices for everything else. No European quote can warn you of that.
#
# A band describes one point at a time. An exotic option depends on the whole surface, whose errors partly cancel. For
# that, `surface.draw` gives whole surfaces from the posterior, and the [pricing chapter](12-pricing.ipynb) uses
# them.
#
# ## What we found
#
# With an infinite weight on the equation, the price network becomes a solver, and the gap and the arbitrage vanish.
# What is left is least squares in about a thousand weights, with misses counted in half-spreads. Its derivatives come
# from the solver's own matrices, so it needs no TensorFlow. And the matrix that guides its last step also says how much
# of the surface the quotes have really fixed.
#
# ## Exercises
#
# **Exercise 1.** Three neighbouring quotes allow a butterfly arbitrage, even at their bids and asks. What can the
# spline method do about it, and how will you find out?
#
# <details><summary>Solution</summary>
#
# Every $\sigma$ gives prices that are free of arbitrage, so at least one of the quotes must end outside its spread. If
# it is far outside, its cost flattens, and it is listed as a suspect. If many are, the check fails and names their
# strikes and maturities. A price network could have fitted the arbitrage, and hidden it in the gap.
#
# </details>
#
# **Exercise 2.** In {eq}`eq-spline-tangent`, let the weight raise $\sigma$ in step $n$ only. Show that no price can
# fall. Which prices cannot change at all, and how does that save work?
#
# <details><summary>Solution</summary>
#
# $D\,c_{n+1}$ is proportional to the density, so the source $\dot V_n D\,c_{n+1}$ is not negative. The matrix
# $I - V_n D$ has a dominant, positive diagonal and no positive entry elsewhere, so its inverse has no negative entry,
# and $\dot c$ stays at or above zero. Before step $n$ it is zero: an option knows nothing of the volatility after its
# expiry. So about half of the Jacobian is zero, and need not be computed.
#
# </details>
#
# **Exercise 3.** Let every implied volatility of the quotes behind `known` rise by a tenth of a point. Refit from the
# old surface with `warm_start`. By how much should the local volatility at the money rise, and does it? The time value
# at a volatility `vol` is `black.time_value(quotes.log_moneyness, vol * np.sqrt(quotes.maturity))`, in units of
# `quotes.curves.unit(quotes.maturity)`. Add its change to the price, the bid and the ask with `replace`.

# %% tags=["solution", "within-10%"]
before = coverage.noisy_quotes("index", seed)
deviation = (before.implied_vol() + 0.001) * np.sqrt(before.maturity)
value = black.time_value(before.log_moneyness, deviation)
rise = before.curves.unit(before.maturity) * (value - before.time_value())
after = replace(before, price=before.price + rise, bid=before.bid + rise, ask=before.ask + rise)
refit = lvbook.calibrate(after, warm_start=known)
times = np.linspace(0.05, 0.95, 50)
change = np.mean(refit.local_vol(1000, times) - known.local_vol(1000, times))
say(
    "At the money, implied variance is close to the average of local variance over the option's life. So the local "
    f"volatility should rise by about a tenth of a point too. On average it rises by {100 * change:.2f} points."
)
