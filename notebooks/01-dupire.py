# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Local volatility and Dupire's equation
#
# **Option prices determine one volatility function. Why is it so hard to read it off them?**
#
# This chapter starts from real quotes, which the Black-Scholes model cannot explain. It makes the smallest change to
# the model that can, and derives a formula for the one unknown that the change brings. Then it breaks the formula with
# a few cents of noise. The rest of the book is about what to do instead.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np

import lvbook
from lvbook.display.chapter import Chapter, figure, panels, say, slider, table, turnable
from lvbook.market import generated, synthetic
from lvbook.pricing import monte_carlo, pde

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## One volatility is not enough
#
# In the Black-Scholes model, one number, the volatility, prices every option on an asset. That is easy to test. Take
# an option's market price, and find the volatility at which the formula gives that price. This is the option's
# {term}`implied volatility`. If the model were right, every option would give the same answer.
#
# A market gives two prices for each option: the *bid*, at which you can sell, and the *ask*, at which you can buy.
# Together they are a {term}`quote`, and the distance between them is its {term}`spread`. A model is doing well when its
# price lies inside the spread. {numref}`fig-smile` turns one day's bids and asks into implied volatilities.

# %% tags=["hide-input", "within-2%"]
quotes = book.quotes("spx-2019-train", "the real smile, for which an invented one stands in", dividends=True)
market = "Puts on the S&P 500 index (SPX), listed on 18 May 2019"
if quotes is None:
    quotes, market = lvbook.read_quotes(generated.chain()), "Invented quotes, shaped like an index's"
fitted = lvbook.calibrate(quotes, seed=seed)
bid_vol, ask_vol = np.nan_to_num(quotes.implied_vol(quotes.bid)), quotes.implied_vol(quotes.ask)
trials = np.linspace(0.05, 0.5, 451)
inside = ((bid_vol <= trials[:, None]) & (trials[:, None] <= ask_vol)).mean(axis=1)
repriced = lvbook.reprice(fitted, quotes, "pde")["repriced"].to_numpy()
repriced_vol = quotes.implied_vol(repriced)

for axes, wanted in zip(panels(2), (0.1, 1.0), strict=True):
    expiry = quotes.maturity[abs(quotes.maturity - wanted).argmin()]
    shown = np.flatnonzero(
        (quotes.maturity == expiry) & (bid_vol > 0) & (abs(quotes.log_moneyness) < 0.6 * expiry**0.5)
    )
    shown = shown[quotes.strike[shown].argsort()]
    axes.vlines(quotes.strike[shown], 100 * bid_vol[shown], 100 * ask_vol[shown], "0.2", lw=1.2, label="Bid to ask")
    axes.plot(quotes.strike[shown], 100 * quotes.implied_vol()[shown], ".", color="0.2", ms=2)
    axes.plot(quotes.strike[shown], 100 * repriced_vol[shown], lw=0.8, zorder=1, label="Local volatility model")
    axes.axhline(100 * trials[inside.argmax()], color="C1", ls="--", lw=1, label="Best single volatility")
    axes.set(xlabel="Strike", ylabel="Implied volatility (%)", ylim=(5, 35), title=f"{365 * expiry:.0f} days to expiry")
    axes.legend()
figure(
    "fig-smile",
    f"{market}, with the index at {quotes.spot:,.0f}. Each dot is one quote, on a bar that is often too short to see. "
    "The Black-Scholes model needs one horizontal line to pass through all the bars, in both panels.",
)
say(
    f"No single volatility is inside the spread of more than {inside.max():.0%} of the day's {len(quotes):,} quotes. "
    "The model that this chapter introduces, fitted to those quotes by `lvbook.calibrate`, is inside "
    f"{((quotes.bid <= repriced) & (repriced <= quotes.ask)).mean():.1%} of them."
)

# %% [markdown]
# The curve of implied volatility against strike is called the {term}`smile`, though for an index it is lopsided. Low
# strikes are dear because the market thinks that a large fall is far more likely than a lognormal distribution allows.
# The curve also changes with the maturity.
#
# For a listed option this is no trouble, since you can look its price up. The trouble comes with anything else. Which
# of these volatilities should price an option that dies if the index touches 2,500? We need one model of how the
# asset moves that agrees with all the quotes at once.
#
# ## Let volatility depend on the level and the date
#
# Markets tend to be more turbulent after a fall. So keep everything in Black and Scholes except the constant. Under the
# risk-neutral probabilities, with an interest rate $r$, no dividends and a Brownian motion $B$, let the asset follow
#
# $$
# dS_t = r\,S_t\,dt + \sigma(S_t, t)\,S_t\,dB_t .
# $$ (eq-model)
#
# The function $\sigma(x, t)$ is the {term}`local volatility`: the volatility that the asset will have if it is at
# level $x$ at time $t$ {cite:p}`dupire1994,derman1994`. There is still one source of randomness, so the asset alone
# hedges any option. And a function of two variables has just enough freedom to match prices that vary with two
# variables, strike and maturity. Finding it from the quotes is called {term}`calibration`.
#
# Nobody knows a real market's $\sigma$, so to test a method we need an invented market too. {numref}`fig-true-vol`
# shows the one used by {cite:t}`wang`, which this book calls *the paper*. Its asset starts at $S_0 = 1000$, and
# $r = 4\%$.

# %% tags=["hide-input"]
levels, dates = np.linspace(300, 3000, 50), np.linspace(0, 1.5, 40)[:, None]
true_vol = synthetic.true_local_vol(levels, dates)
turnable(
    "fig-true-vol",
    f"The local volatility of the paper's invented market, which runs from {true_vol.min():.2f} to "
    f"{true_vol.max():.2f}. The axes say strike and maturity because, as we are about to see, the option with strike "
    "$K$ and maturity $T$ is the one that reveals $\\sigma(K, T)$.",
    levels,
    dates,
    true_vol,
)

# %% [markdown]
# ## From volatility to prices
#
# Write $\pi(K, T) = e^{-rT}\,\mathbb E\,(S_T - K)^+$ for today's price of a call with strike $K$ and maturity $T$. Here
# $x^+$ means $\max(x, 0)$, and subscripts on $\pi$ will mean partial derivatives. We want to know how $\pi$ depends on
# $\sigma$, and we get there in two steps.
#
# **Across strikes, prices give the distribution.** Raising the strike by a cent costs the holder a cent whenever the
# option is exercised. So the first derivative in $K$ is a probability, and the second is the {term}`density` $p$ of
# $S_T$:
#
# $$
# \begin{aligned}
# \pi_K &= -e^{-rT}\,\mathbb P(S_T > K), \\
# \pi_{KK} &= e^{-rT}\,p(K, T).
# \end{aligned}
# $$ (eq-density)
#
# **Across maturities, prices say how fast the distribution spreads.** Let the option live a moment longer. Away from
# the strike its payoff is a straight line, so a random move up and a random move down cancel, and only the drift
# counts. At the strike the payoff has a kink, and there a move up gains more than a move down loses. Itô's formula
# makes this exact, because the payoff's first derivative is a step at $K$ and its second is a point mass there:
#
# $$
# \begin{aligned}
# & \frac{d}{dT}\,\mathbb E\,(S_T - K)^+ \\
# & \quad = r\,\mathbb E\big[S_T\,\mathbf 1_{S_T > K}\big] \\
# & \qquad + \tfrac12\,\sigma^2(K, T)\,K^2\,p(K, T).
# \end{aligned}
# $$ (eq-ito)
#
# Notice that $\sigma$ enters at one point only, $(K, T)$. Now express everything in prices. Splitting $S_T$ into
# $(S_T - K) + K$ and using {eq}`eq-density`, the expectation on the right is $e^{rT}(\pi - K\pi_K)$, and $p$ is
# $e^{rT}\pi_{KK}$. The left side is the derivative of $e^{rT}\pi$, which is $e^{rT}(\pi_T + r\pi)$. The terms in $r\pi$
# cancel, and what remains is {term}`Dupire's equation`:
#
# $$
# \pi_T + rK\,\pi_K - \tfrac12\,\sigma^2(K, T)\,K^2\,\pi_{KK} = 0 .
# $$ (eq-dupire)
#
# It looks like the Black-Scholes partial differential equation (PDE), but it does another job. That one follows a
# single option as the spot and the date change. This one fixes today's spot and runs over strikes and maturities, so
# one solve prices every option. A put differs from a call by $Ke^{-rT} - S_0$, which solves {eq}`eq-dupire` too, so
# puts obey the same equation. Only the side conditions in {numref}`tab-side-conditions` tell the two apart.
#
# :::{table} What holds for each kind of option, whatever the volatility.
# :name: tab-side-conditions
#
# | Kind | Price at $T = 0$ | Worthless at | Bounds |
# |---|---|---|---|
# | Call | $(S_0 - K)^+$ | $K \to \infty$ | $0 \le \pi \le S_0$ |
# | Put | $(K - S_0)^+$ | $K = 0$ | $0 \le \pi \le Ke^{-rT}$ |
# :::
#
# Start from the payoff at $T = 0$, step forward in maturity, and the kink diffuses like heat along a rod.
# `lvbook.pricing.pde.price` does this by finite differences.

# %%
curves = synthetic.curves()
rates = {"forward": curves.forward, "discount": curves.discount}


def call_prices(strike, maturity, local_vol=synthetic.true_local_vol):
    return pde.price(local_vol, strike, maturity, "call", **rates)


strike, maturity = np.linspace(600, 2000, 29), np.linspace(0.3, 1.5, 13)[:, None]
calls = call_prices(strike, maturity)
print(f"The one-year call struck at 1,000 is worth {calls[7, 8]:.2f}.")

# %% [markdown]
# We can test the derivation without using it. Simulate many paths of {eq}`eq-model`, and average the discounted
# payoff. This is {term}`Monte Carlo`. Its result is uncertain, by a *standard error* that falls as the square root of
# the number of paths.

# %% tags=["within-0.5%"]
paths, steps, random = 200_000, 100, np.random.default_rng(seed)
asset, dt = np.full(paths, curves.spot), 1 / steps
for time in (np.arange(steps) + 0.5) * dt:
    move = synthetic.true_local_vol(asset, time) * np.sqrt(dt)
    drift = synthetic.RATE * dt - move**2 / 2
    asset *= np.exp(drift + move * random.standard_normal(paths))
payoffs = curves.discount(1.0) * np.maximum(asset - 1000, 0)
plain_error = payoffs.std() / np.sqrt(paths)
print(f"By plain averaging it is worth {payoffs.mean():.1f} ± {plain_error:.1f}.")
assert abs(payoffs.mean() - calls[7, 8]) < 4 * plain_error

# %% [markdown]
# Most of that error is luck: random numbers fall in clumps and leave gaps. `lvbook.pricing.monte_carlo.price` leaves
# less to luck, in four ways.
#
# - It takes its numbers from {term}`Sobol's points`, which are built to fill a cube evenly. A path is one point, with a
#   coordinate for each step. The first coordinates are the most even, so a {term}`Brownian bridge` spends them on what
#   matters most: where the path ends, then where it is halfway, and so on down to the single steps.
# - It sends extra paths far out, where a few rare ones would otherwise decide the error, and gives them less weight to
#   make up for it. This is *importance sampling*.
# - It pairs each path with its mirror image, in which every move is reversed. These are *antithetic* paths.
# - It uses a *control variate*. We know what the asset's own mean should be, so the error in that mean shows how lucky
#   the paths were, and the call's average is corrected in proportion.
#
# Even points are not independent, so the scatter of the payoffs no longer gives the standard error. Instead the points
# are scrambled at random 32 times, in a way that keeps them even. The scatter of the 32 prices gives the error.

# %% tags=["within-0.5%"]
call = (synthetic.true_local_vol, 1000, 1.0, "call")
mean, error = monte_carlo.price(*call, **rates, paths=paths, steps=steps, seed=seed)
print(f"From as many paths it is worth {mean:.3f} ± {error:.3f}.")
assert abs(mean - calls[7, 8]) < 4 * error and error < plain_error / 20

# %% [markdown]
# ## From prices to volatility
#
# Calibration goes the other way, and at first sight it is even easier. Equation {eq}`eq-dupire` is linear in
# $\sigma^2$, so solve for it. This is {term}`Dupire's formula`:
#
# $$
# \sigma^2(K, T) = \frac{2\,(\pi_T + rK\,\pi_K)}{K^2\,\pi_{KK}} .
# $$ (eq-formula)
#
# A variance must be positive. Will the right side be? Its denominator and its numerator are each the price of a
# portfolio that cannot lose.
#
# - A {term}`butterfly` is long the strikes $K - h$ and $K + h$, and short two options at $K$. Its payoff is a small
#   tent, never below zero. Its price is about $h^2\pi_{KK}$, so $\pi_{KK} \ge 0$.
# - A {term}`calendar spread` is long a later option and short an earlier one, with the later strike higher by the
#   interest between the two dates. When the earlier option expires, the later one is worth at least that payoff. The
#   price of the pair is about $\pi_T + rK\pi_K$ times the time between them, so $\pi_T + rK\pi_K \ge 0$.
#
# If either had a negative price, you would be paid to hold something that cannot lose. That is a
# {term}`static arbitrage`. So the formula gives a real, positive volatility wherever both portfolios have a positive
# price, and prices that are free of arbitrage determine $\sigma$.
#
# ## The formula on noisy quotes
#
# The formula needs derivatives, and a market gives a table. So we take differences between neighbouring entries. We try
# it first on the exact prices that we just computed, and then on the same prices with random noise added.


# %%
def dupire_formula(price, strike):
    """σ inside a table of calls, or NaN where it has an arbitrage."""
    price_T, price_K = np.gradient(price, maturity.ravel(), strike)
    calendar = (price_T + synthetic.RATE * strike * price_K)[1:-1, 1:-1]
    butterfly = np.diff(price, 2, axis=1)[1:-1] / (strike[1] - strike[0]) ** 2
    variance = 2 * calendar / (strike[1:-1] ** 2 * butterfly)
    return np.sqrt(np.where((calendar > 0) & (butterfly > 0), variance, np.nan))


noise = np.random.default_rng(seed).standard_normal(calls.shape)
sizes = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
estimates = {size: dupire_formula(calls + size * noise, strike) for size in sizes}

# %% tags=["hide-input"]
truth = synthetic.true_local_vol(strike[1:-1], maturity[1:-1])


def draw(size):
    left, right = panels(2)
    left.plot(strike, calls[7], color="0.3", lw=1, label="Exact")
    left.plot(strike, calls[7] + size * noise[7], ".", label="With noise")
    left.set(xlabel="Strike", ylabel="Call price")
    right.plot(strike[1:-1], truth[6], color="0.3", lw=1, label="True")
    right.plot(strike[1:-1], estimates[size][6], ".-", color="C1", lw=1, label="From the formula")
    right.set(xlabel="Strike", ylabel="Local volatility", ylim=(0.2, 1.4))
    left.legend()
    right.legend()


slider(
    "fig-noise",
    "One-year calls, and the volatility that Dupire's formula reads from them. As the noise grows, the prices do not "
    "visibly move, and the volatility falls apart. A break in its line is a strike at which the formula has no answer.",
    "Noise",
    list(estimates),
    draw,
    still=[0.2],
)
table(
    ["Noise in prices", "Points with no volatility", "Median error at the others"],
    [
        [f"{size:g}", f"{np.isnan(found).mean():.0%}", f"{100 * np.nanmedian(abs(found - truth)):.1f}"]
        for size, found in estimates.items()
    ],
    f"Dupire's formula at all {truth.size} inner points of the table of prices. The noise is a standard deviation, on "
    "an asset worth 1,000. The error is in percentage points of volatility.",
    name="tab-noise",
)

# %% [markdown]
# {numref}`fig-noise` and {numref}`tab-noise` show that the formula is right, and that it is fragile. The cause is the
# second difference. It combines three prices with the weights $1, -2, 1$ and divides by $h^2$, where $h$ is the step
# between strikes. Independent errors of size $\varepsilon$ therefore put an error of $\sqrt 6\,\varepsilon / h^2$ into
# $\pi_{KK}$. But $\pi_{KK}$ is a density, which is small, and the formula divides by it.
#
# Is this much noise realistic? All that we know of a true price is that it lies somewhere in the spread.

# %% tags=["hide-input"]
typical = np.nanmedian(quotes.ask - quotes.bid) / quotes.spot * curves.spot
even = typical / np.sqrt(12)
close = np.arange(600.0, 2001.0, 10.0)
shaken = call_prices(close, maturity) + even * np.random.default_rng(seed).standard_normal((len(maturity), len(close)))
say(
    f"The median spread of the quotes behind {{numref}}`fig-smile` is {typical / curves.spot:.3%} of the index, or "
    f"{typical:.2f} on an asset worth 1,000. A price that is equally likely to be anywhere in such a spread has a "
    f"standard deviation of {even:.2f}, which you can place in {{numref}}`tab-noise`. And that table is kind, because "
    "its strikes are 5% of the spot apart. With strikes 1% apart and this noise, the formula has no answer at "
    f"{np.isnan(dupire_formula(shaken, close)).mean():.0%} of the points."
)

# %% [markdown]
# ## What we found
#
# Going from volatility to prices smooths: a price depends on an average of $\sigma^2$ over all the paths to its strike,
# so a wiggle in $\sigma$ hardly shows. Going back must undo the smoothing, and so it magnifies whatever noise there is.
# Very different volatilities fit the same quotes to within their spreads. A problem like this is called
# {term}`ill-posed`, and the cure is to prefer, among all the answers that fit, one that is smooth.
#
# The methods of this book keep Dupire's *equation* and avoid dividing through to get his *formula*. The paper's
# way is to look for smooth prices and a smooth volatility together, such that the left side of {eq}`eq-dupire` is
# nearly zero. The [next chapter](02-rescaling.ipynb) prepares the equation for that.
#
# ## Exercises
#
# **Exercise 1.** Let the asset pay a dividend yield $q$. What becomes of {eq}`eq-dupire`?
#
# <details><summary>Solution</summary>
#
# The drift in {eq}`eq-ito` is now $r - q$, while the discounting is still at $r$. So the terms in $\pi$ no longer
# cancel: $\pi_T + (r - q)K\pi_K + q\pi = \tfrac12\sigma^2K^2\pi_{KK}$.
#
# </details>
#
# **Exercise 2.** One quote is too high by $\varepsilon$. Its neighbours, $h$ away in strike, are right. How large may
# $\varepsilon$ be before the formula has no answer there? Does it help to have more strikes?
#
# <details><summary>Solution</summary>
#
# By {eq}`eq-density` the second difference should be about $e^{-rT}p(K, T)$. The error lowers it by
# $2\varepsilon / h^2$, so it changes sign at $\varepsilon = \tfrac12 h^2 e^{-rT} p$. More strikes make things worse:
# halving $h$ quarters the error that can be borne. Strikes far from the spot, where $p$ is small, fail first.
#
# </details>
#
# **Exercise 3.** Implied volatility is a kind of average of local volatility between the spot and the strike. If so,
# which of the two should have the steeper slope in the strike, and by what factor? Test your guess with
# `call_prices`, at a maturity of 0.1 under $\sigma(x, t) = 0.2\,(1000 / x)$. To turn prices into volatilities, use
# `lvbook.Quotes.from_arrays(maturity, strikes, "call", prices, curves).implied_vol()`.


# %% tags=["solution"]
def falling(level, time):
    return 0.2 * 1000 / level + 0 * time


pair = np.array([980.0, 1020.0])
implied = lvbook.Quotes.from_arrays(0.1, pair, "call", call_prices(pair, 0.1, falling), curves).implied_vol()
say(
    "The average of a straight line from the spot to the strike is its value halfway. That moves half as fast as the "
    "strike does, so local volatility should be twice as steep. The computed ratio of the slopes is "
    f"{(np.diff(falling(pair, 0.1)) / np.diff(implied)).item():.2f}."
)
