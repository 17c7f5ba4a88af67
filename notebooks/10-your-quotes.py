# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Your own quotes
#
# **You have downloaded a stock's options. What stands between that file and a local volatility that you can use?**
#
# So far every option was European, and the interest rate was given. A stock's {term}`option chain` is less kind. Its
# options can be exercised early, the stock pays dividends, one day carries an earnings announcement,
# and the file mentions none of this. We invent such a stock, so that we know the right answers, and follow it from the
# file to the price of a barrier option.
#
# From the section *Read the file* on, the notebook runs on your own chain if you set `path` in the cell below.
# For the surface and a report alone, `lvbook calibrate chain.csv --out results` is quicker.
# [Quote formats](../manual/quotes.md) lists what can be read.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"
path = ""
spot = None
rate = None
dividend = None
date = None
kind = None
exercise = None
dividends = None
discount_rate = None
expiry = None
underlying = None
barrier_ratio = 0.85

# %% tags=["hide-cell"]
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import lvbook
from lvbook.display.chapter import Chapter, figure, panels, say, table
from lvbook.market import black, generated
from lvbook.surface import summary

book = Chapter(profile, seed, lambda_dup, retrain, output)
warnings.simplefilter("ignore", lvbook.QuoteWarning)  # each is also among the notes, which we print

# %% [markdown]
# ## A stock whose truth we know
#
# The stock stands at 100 and the interest rate is 5%. It pays 0.75 a share each quarter. Whoever holds the share on the
# evening before the {term}`ex-date` gets the cash, so overnight the price falls by that much.
#
# The {term}`forward` $F(T)$ is the price that you would agree today for delivery of a share at time $T$. The seller can
# borrow, buy the share now and keep the dividends $d_i$ that fall at times $t_i$ before delivery. So
#
# $$
# F(T) = e^{rT}\Big(S_0 - \sum_{t_i \le T} d_i\,e^{-r t_i}\Big).
# $$ (eq-stock-forward)
#
# On ordinary days the volatility at the money is 28%. On day 23 the company reports its earnings, and the price moves
# by a further 6% or so. Variances add, so every option that lives through that day carries $0.06^2$ more
# {term}`total variance`.

# %%
SPOT, RATE, VOL = 100.0, 0.05, 0.28
EX_DAYS, CASH = np.array([52, 143, 234, 325]), 0.75
EARNINGS_DAY, MOVE = 23, 0.06


def owed(day, last):
    """Today's value of the dividends after `day`, up to `last`."""
    due = EX_DAYS[(day < EX_DAYS) & (last >= EX_DAYS)]
    return CASH * np.exp(-RATE * due / 365).sum()


def true_forward(days):
    return (SPOT - owed(0, days)) * np.exp(RATE * days / 365)


def true_vol(strike, days):
    """A skewed smile, with the earnings day counted as extra time."""
    busy = days / 365 + (days >= EARNINGS_DAY) * (MOVE / VOL) ** 2
    y = np.log(strike / true_forward(days))
    return np.sqrt(generated.smile_variance(y, busy, VOL) * 365 / days)


# %% [markdown]
# ## Early exercise
#
# Options on US stocks are {term}`American`: the holder may exercise on any day. That right is worth something in two
# cases. The holder of a put that is deep in the money would rather have the strike now, and earn interest on it. And
# the holder of such a call may exercise on the eve of an ex-date, to collect the dividend. What the right adds to the
# European price is the {term}`early-exercise premium`.
#
# A binomial tree prices it. Work backwards from expiry, and at each node let the holder take the better of waiting and
# exercising. A European holder can only wait. Running both on one tree makes most of the tree's own error cancel in the
# difference. The tree moves the share less the dividends that it still owes, and adds those back to find what exercise
# would pay.


# %%
def premium(strike, days, sign, steps=200):
    """American less European. `sign` is 1 for calls, -1 for puts."""
    dt = days / 365 / steps
    up = np.exp(true_vol(strike, days) * np.sqrt(dt))
    p = (np.exp(RATE * dt) - 1 / up) / (up - 1 / up)

    def payoff(n):
        rest = (SPOT - owed(0, days)) * up ** np.c_[-n : n + 1 : 2]
        cash = owed(days * n / steps, days) * np.exp(RATE * n * dt)
        return np.maximum(sign * (rest + cash - strike), 0)

    def wait(value):
        return np.exp(-RATE * dt) * (p * value[1:] + (1 - p) * value[:-1])

    american = european = payoff(steps)
    for n in reversed(range(steps)):
        european = wait(european)
        american = np.maximum(wait(american), payoff(n))
    return (american - european)[0]


# %% [markdown]
# We add that premium to Black's price, put a bid and an ask round it with a little noise, and round to cents. The
# result looks like a download. It has no rate, no dividends and no word on the exercise style.

# %% tags=["hide-input"]
TODAY, DAYS = pd.Timestamp("2026-03-17"), np.array([10, 17, 24, 31, 45, 66, 94, 122, 185, 276, 367])
random, parts = np.random.default_rng(0), []
for days in DAYS:
    strikes = np.unique(np.round(SPOT * np.exp(VOL * np.sqrt(days / 365) * np.linspace(-2.2, 1.6, 21))))
    y = np.log(strikes / true_forward(days))
    time_value = black.time_value(y, true_vol(strikes, days) * np.sqrt(days / 365))
    for side, sign in (("call", 1), ("put", -1)):
        european = (SPOT - owed(0, days)) * (time_value + black.intrinsic(y, sign > 0))
        price = european + premium(strikes, days, sign)
        half = 0.02 + 0.005 * price
        mid = price + half * random.uniform(-0.4, 0.4, len(price))
        terms = {"date": str(TODAY.date()), "expiry": str((TODAY + pd.Timedelta(days=days)).date()), "strike": strikes}
        parts.append(pd.DataFrame(terms | {"type": side, "bid": (mid - half).round(2), "ask": (mid + half).round(2)}))
chain = pd.concat(parts, ignore_index=True).assign(spot=SPOT)
print(chain[chain["strike"] == 100].tail(4).drop(columns=["date", "spot"]).to_string(index=False))

# %% [markdown]
# ## The rate and the forward, from the quotes
#
# Calibration needs the forward and the {term}`discount factor` $D = e^{-rT}$ of each expiry. For European options the
# quotes give both. Buy a call $C$ and sell the put $P$ with the same strike, and you will pay $K$ for the share at
# expiry whatever happens. That is a forward contract, so in any model
#
# $$
# C - P = D\,(F - K).
# $$ (eq-stock-parity)
#
# This is {term}`put-call parity`. Against the strike, $C - P$ is a straight line. Its slope is $-D$, and it crosses
# zero at $F$.
#
# American prices break it. The put's premium grows with the strike, so $C - P$ falls too steeply, as
# {numref}`fig-stock-parity` shows. A steeper line means a larger $D$, and so a lower rate.

# %% tags=["hide-input"]
last = chain[chain["expiry"] == chain["expiry"].max()]
mids = last.assign(mid=(last["bid"] + last["ask"]) / 2).pivot(index="strike", columns="type", values="mid")
strikes, days = mids.index.to_numpy(), DAYS[-1]
premiums = {"Call": premium(strikes, days, 1), "Put": premium(strikes, days, -1)}
excess = mids["call"] - mids["put"] - np.exp(-RATE * days / 365) * (true_forward(days) - strikes)
left, right = panels(2)
for label, values in premiums.items():
    left.plot(strikes, values, label=label)
left.set(xlabel="Strike", ylabel="Early-exercise premium (money)")
right.plot(strikes, excess, ".-", color="C3", label="As quoted")
right.plot(strikes, excess - premiums["Call"] + premiums["Put"], ".-", color="C2", label="Premiums taken off")
right.set(xlabel="Strike", ylabel="C − P, less the true line (money)")
left.legend()
right.legend()
figure(
    "fig-stock-parity",
    "The one-year options. The first panel shows the premium, which is largest for puts with high strikes. The second "
    "shows how far the quotes are from put-call parity. With the premiums off, only the noise is left.",
)

# %% [markdown]
# The remedy is to take the premium off each quote, which is called {term}`de-Americanisation`.
# But the premium depends on the rate, the forward and the volatility, which are what we want to find. So `read_quotes`
# looks for all of them at once. For any trial of the rate, the dividends and the forwards, it reads each strike's
# volatility from its cheaper option, and prices the premiums $e_C$ and $e_P$ on a tree. Parity then leaves a residual,
#
# $$
# z = \frac{(C - e_C) - (P - e_P) - D\,(F - K)}{\text{the scatter at that expiry}}.
# $$ (eq-stock-residual)
#
# The best trial is the one with the least score
#
# $$
# \begin{gathered}
# \sum_{\text{strikes}} \rho(z) + \sum_{\text{expectations}} \rho(\text{surprise}), \\
# \rho(z) = 3 \log\big(1 + z^2/2\big).
# \end{gathered}
# $$ (eq-stock-score)
#
# For a small residual $\rho$ is a square, as in least squares. For a large one it hardly grows, so a few stale quotes
# cannot tilt the line. The second sum holds what we expect of any stock, as misses over their usual size: the spot is
# near the stated one, the forward grows at about the rate, and a dividend is like the one before.
#
# Dividends show up along the way. By {eq}`eq-stock-forward` the forward grows steadily except on an ex-date. So where
# it falls short between two expiries, a dividend lies between them. The quotes tell its size fairly well, and its day
# only roughly.
#
# The same score tells the exercise style. If it is clearly lower with the premiums off than with them left on, the
# options are American. A file with one option at each strike has no parity to go by, but its smiles may tell. A smile
# is smooth, and premiums are not: they jump where the puts give way to the calls, and bend up in the money. So if
# taking premiums off leaves the smiles clearly further from parabolas, the options are European. If nothing tells and
# the premiums are worth a point of volatility, reading stops and asks.
#
# Let us read the chain in three ways: as if it were European, with no help, and with the true dividends and rate.

# %%
announced = pd.DataFrame({"date": TODAY + pd.to_timedelta(EX_DAYS, "D")})
announced["amount"] = CASH
told = {"dividends": announced, "rate": RATE}
readings = {
    "As European": lvbook.read_quotes(chain, exercise="european"),
    "With no help": lvbook.read_quotes(chain),
    "Told the truth": lvbook.read_quotes(chain, **told),
}


# %% tags=["hide-input", "within-10%"]
def errors(read):
    """The one-year rate, the worst error of a forward, and the mean error of the longest options' volatilities."""
    forwards = read.curves.forward(DAYS / 365) / [true_forward(days) for days in DAYS]
    longest = read.select(read.maturity == read.maturity.max())
    vols = longest.implied_vol() - true_vol(longest.strike, DAYS[-1])
    return -np.log(read.curves.discount(1.0)), abs(forwards - 1).max(), 100 * abs(vols).mean()


table(
    ["Reading", "Rate", "Forward error", "Volatility error"],
    [[name, *map(format, errors(read), (".1%", ".2%", ".2f"))] for name, read in readings.items()],
    f"Three readings of one chain, whose true rate is {RATE:.0%}. The forward error is the worst over the expiries. "
    "The volatility error is the mean over the one-year options, in percentage points.",
    name="tab-stock-readings",
)
axes, calendar = panels(), np.arange(DAYS[-1] + 1)
axes.plot(calendar, [true_forward(days) for days in calendar], color="0.3", lw=1, label="True")
for name, mark in (("With no help", "oC0"), ("As European", "xC3")):
    axes.plot(DAYS, readings[name].curves.forward(DAYS / 365), mark, ms=5, label=name)
axes.set(xlabel="Days to expiry", ylabel="Forward")
axes.legend()
figure(
    "fig-stock-forward",
    "The true forward climbs at the interest rate and drops on each ex-date. The marks are the forwards that were "
    "read at the expiries. Those of the European reading fall behind as the puts' premiums grow.",
)

# %% [markdown]
# {numref}`tab-stock-readings` and {numref}`fig-stock-forward` show what ignoring early exercise costs. The danger is
# that a wrong forward does not look wrong. A calibration can bend the smile to suit it and fit the quotes well.
#
# This test is kind in one way. Our invented premiums and those of `read_quotes` both come from trees with one
# volatility for each option. In a market with a steep skew, volatility rises as the stock falls, and a put is exercised
# later than such a tree expects. The rate then comes out too high. So the reading is only a first guess, which the
# calibration revises. The [benchmarks](benchmarks.ipynb) measure both on QuantLib's prices under a skew.
#
# ## Read the file
#
# From here on, `quotes` is your file if you gave one. Every guess that reading made is among its notes, and every
# option that it left out has a reason. Read both before you look at anything else.

# %% tags=["within-10%"]
terms = {"exercise": exercise, "dividends": dividends, "expiry": expiry}
terms |= {"spot": spot, "rate": rate, "dividend": dividend, "date": date}
terms |= {"kind": kind, "discount_rate": discount_rate, "underlying": underlying}
quotes = lvbook.read_quotes(path or chain, **terms)

print(f"Kept {len(quotes):,} quotes.")
for reason, number in quotes.dropped["reason"].value_counts().items():
    print(f"Dropped {number:,}: {reason}.")
print(*quotes.notes, sep="\n")

# %% [markdown]
# Leaving the options that are in the money out of the fit loses nothing. By parity each says the same as its partner at
# that strike, with a wider {term}`spread` and a larger premium. What is left in `quotes.price`, `quotes.bid` and
# `quotes.ask` is European, and `quotes.premium` is what was taken off. `quotes.original` keeps every option as quoted.
#
# ## Calibrate and check
#
# `calibrate` fits the {term}`spline method`. With a surface in hand, the premiums can be priced under its skew. That
# moves the forwards and the rate, and so the surface. So for American options it repeats three steps until they agree:
#
# 1. Fit the surface to the quotes less their premiums.
# 2. Price each premium under that surface.
# 3. Minimise {eq}`eq-stock-score` again, with the new premiums.
#
# The dividends stay cash throughout. A share that is sure to pay them cannot fall below their value, which we call its
# *floor*. So the surface is fitted to the share less its floor, at strikes less the floor. That asset pays nothing, as
# Dupire's equation requires, and every price and path adds the floor back. Dividends that you give count even after the
# last expiry. Those that were found keep their schedule there, if there are at least two.
#
# Last comes {term}`the check`, which prices every quote again from the local volatility alone, and compares with the
# market. The options in the money now have their use. The fit never saw them, and a wrong forward moves them away from
# their partners, so the check prices them too.

# %%
# Only the fast method has this weight, so changing it selects that method.
weight = {} if lambda_dup == 1 else {"method": "fast", "lambda_dup": lambda_dup}
surface = lvbook.calibrate(quotes, seed=seed, **weight)
surface.save(Path(output) / "your-quotes" / "surface.npz")
repriced = lvbook.reprice(surface, quotes, "pde")

# %% tags=["hide-input", "within-5%"]
if path:
    print(surface.summary())
maturities, final = np.unique(quotes.maturity), replace(quotes, curves=surface.curves)
for axes, wanted in zip(panels(2), (17 / 365, 0.5), strict=True):
    chosen = maturities[abs(maturities - wanted).argmin()]
    at = np.flatnonzero(quotes.maturity == chosen)
    at = at[quotes.strike[at].argsort()]
    bid, mid, ask, fit = (
        100 * final.implied_vol(repriced[name].to_numpy())[at] for name in ("bid", "price", "ask", "repriced")
    )
    axes.vlines(quotes.strike[at], bid, ask, "0.2", lw=1.2, label="Bid to ask")
    axes.plot(quotes.strike[at], mid, ".", color="0.2", ms=3)
    axes.plot(quotes.strike[at], fit, lw=1, zorder=1, label="Repriced")
    axes.set(xlabel="Strike", ylabel="Implied volatility (%)", title=f"{365 * chosen:.0f} days to expiry")
    axes.legend()
figure("fig-stock-smiles", "Two of the smiles, with the premiums off. A good fit passes through every bar.")
say(summary.verdict(surface.metrics))
if not path and surface.metrics.get("rounds"):
    say(
        f"The rounds moved the rate to {surface.metrics['rate']:.1%}. Here that is a step away from the truth, because "
        "our invented premiums ignore the skew, which a real market's do not."
    )
if surface.metrics["unseen_quotes"]:
    say(
        f"Of the {surface.metrics['unseen_quotes']:,} quotes near the money that the fit never saw, it meets "
        f"{surface.metrics['unseen_inside']:.0%}. {{numref}}`fig-stock-smiles` shows two expiries, and "
        "`surface.summary()` reports on all of them."
    )

# %% [markdown]
# ## Find the earnings date
#
# Implied variance is an average over an option's life. So one wild day lifts the implied volatility of every later
# expiry, by less and less as more calm days dilute it. Local volatility undoes the averaging. At the money, its square
# between two expiries is roughly the total variance that the second one adds, over the time between them:
#
# $$
# \sigma^2 \approx \frac{\sigma_{\rm imp}^2(T_2)\,T_2 - \sigma_{\rm imp}^2(T_1)\,T_1}{T_2 - T_1}.
# $$ (eq-stock-forward-variance)
#
# An announcement should therefore appear as a spike, in the one gap between expiries that holds it.

# %% tags=["hide-input", "within-10%"]
near = maturities[: max(np.searchsorted(maturities, 0.3), 2)]
times = np.linspace(0, near[-1], 400)[1:]
local_vol = surface.local_vol(surface.forward(times), times)
at_the_money = surface.implied_vol(surface.forward(near), near)
axes = panels()
axes.plot(365 * times, 100 * local_vol, label="Local")
axes.plot(365 * near, 100 * at_the_money, "o", color="C1", ms=4, label="Implied, at each expiry")
if not path:
    axes.axvline(EARNINGS_DAY, color="0.4", ls=":", lw=1, label="Earnings")
axes.set(xlabel="Days", ylabel="Volatility at the forward (%)")
axes.legend()
figure(
    "fig-stock-earnings",
    "Volatility at the money. An announcement is a step in implied volatility, which then fades. In local volatility "
    "it fills the gap between two expiries, because no quote says on which day of that gap it falls.",
)
edges = np.r_[0, near]
between = np.sqrt(np.maximum(np.diff(np.r_[0, at_the_money**2 * near]) / np.diff(edges), 0))
busiest = between.argmax()
extra = (between[busiest] ** 2 - np.median(between) ** 2) * np.diff(edges)[busiest]
say(
    f"The busiest gap in {{numref}}`fig-stock-earnings` runs from day {365 * edges[busiest]:.0f} to day "
    f"{365 * edges[busiest + 1]:.0f}. There {{eq}}`eq-stock-forward-variance` gives {between[busiest]:.1%}, against "
    f"{np.median(between):.1%} in the median gap. If one day explains the difference, the market expects a move of "
    f"{np.sqrt(extra):.1%} on it." + ("" if path else f" We put in {MOVE:.0%}, on day {EARNINGS_DAY}.")
)

# %% [markdown]
# ## Price a barrier option
#
# A *down-and-out call* is a call that dies if the stock closes below a barrier. Its value depends on the path, so no
# quote gives it, and this is what the surface is for. We take the expiry nearest to half a year, the strike at the spot
# and a barrier below it, and simulate 252 closes a year. Each path drops by the cash on an ex-date, however far it has
# fallen. For options on futures it would follow the future of this expiry. The paths come in mirrored pairs, so each
# pair is one sample.

# %%
maturity = maturities[abs(maturities - 0.5).argmin()]
strike, barrier = surface.spot, barrier_ratio * surface.spot
closes = np.linspace(0, maturity, max(round(252 * maturity), 1) + 1)[1:]
count = 20_000 if profile == "smoke" else 100_000
local = surface.simulate(closes, count, seed=seed)


def value(paths, barrier):
    """The price, and its standard error."""
    alive = paths.min(axis=1) > barrier
    payoff = np.maximum(paths[:, -1] - strike, 0) * alive
    pairs = surface.discount(maturity) * payoff.reshape(-1, 2).mean(axis=1)
    return pairs.mean(), pairs.std() / np.sqrt(len(pairs))


# %% [markdown]
# What would we get without a surface? The natural shortcut is Black-Scholes at this call's own implied volatility, with
# the same forwards. By construction that gives the plain call the same price, up to the noise of the simulation. So any
# real difference comes from the barrier. `surface.price` would give an American price here, as the quotes are American,
# so we ask it for the European one.

# %%
exact = surface.price(strike, maturity, exercise="european")
flat_vol = surface.implied_vol(strike, maturity)
shocks = np.random.default_rng(seed).normal(size=(count // 2, len(closes)))
walk = np.sqrt(closes[0]) * shocks.cumsum(axis=1)
walk = np.stack([walk, -walk], axis=1).reshape(count, -1)
growth = np.exp(flat_vol * walk - flat_vol**2 * closes / 2)
flat = surface.forward(closes) * growth

# %% tags=["hide-input", "within-10%"]
models = {"Local volatility": local, "Flat volatility": flat}
table(
    ["Model", "Plain call", "Down-and-out", "Chance of touching"],
    [
        [name, *("{:.2f} ± {:.2f}".format(*value(paths, level)) for level in (0, barrier))]
        + [f"{(paths.min(axis=1) <= barrier).mean():.1%}"]
        for name, paths in models.items()
    ],
    f"A barrier at {barrier_ratio:.0%} of the spot, from {count:,} paths, with one standard error. The exact price of "
    f"the plain call is {exact:.2f} in both models, and the flat volatility is {flat_vol:.1%}.",
    name="tab-stock-barrier",
)
axes, ratios = panels(), np.linspace(0.7, 0.97, 28)
for name, paths in models.items():
    kept = [value(paths, ratio * surface.spot)[0] / value(paths, 0)[0] for ratio in ratios]
    axes.plot(100 * ratios, 100 * (1 - np.array(kept)), label=name)
axes.set(xlabel="Barrier (% of the spot)", ylabel="Share of the call's value lost (%)")
axes.legend()
figure(
    "fig-stock-barrier",
    "What the barrier takes from the call. The two models agree on the plain call, so the gap between the curves "
    "is the error of pricing a barrier at one volatility, if local volatility is right.",
)
lost = [1 - value(paths, barrier)[0] / value(paths, 0)[0] for paths in models.values()]
say(
    f"In {{numref}}`tab-stock-barrier` the barrier takes {lost[0]:.1%} of the call's value under local volatility, and "
    f"{lost[1]:.1%} under the flat one. {{numref}}`fig-stock-barrier` shows the other barriers."
)

# %% [markdown]
# A barrier costs the holder only on paths that fall to it and then climb back above the strike. Under a skew,
# volatility is high after a fall, so such a recovery is likelier than one flat volatility allows. Whether the market
# really behaves so, the quotes cannot say. That is [the model's assumption](07-discussion.ipynb).
#
# ## What we found
#
# Between the file and the surface stand three things that the file does not state: the exercise style, the rate and the
# dividends. Put-call parity gives all three, once the early-exercise premium is taken off, though it gives the rate
# only to within a stated error. The premium depends on the surface, so the two are found together. The dividends
# stay cash in the fit, in the paths and in QuantLib's engines.
# You need not give the earnings date, because the quotes show which two expiries enclose it.
#
# ## Exercises
#
# **Exercise 1.** A stock pays no dividend, and the rate is positive. Which of its American options can be treated as
# European? Which way does {eq}`eq-stock-parity` then bias the forward, if the premiums are left on?
#
# <details><summary>Solution</summary>
#
# The calls. By parity a European call is worth at least $S_0 - DK$, which is more than the $S_0 - K$ that exercise
# pays, so nobody exercises early. The puts carry a premium. So $C - P$ is too low at every strike, it crosses zero too
# soon, and the forward comes out too low.
#
# </details>
#
# **Exercise 2.** At 10:00 you see an option that expires at 16:00 tomorrow, priced at a volatility of 15%. Your file
# gives only dates, so the maturity is taken as one day. What volatility will you read?
#
# <details><summary>Solution</summary>
#
# The price fixes the total variance $\sigma^2 T$, and the true $T$ is 1.25 days. So you read
# $15\% \times \sqrt{1.25} = 16.8\%$. This is why `date` accepts a time of day. For an option of a year the same six
# hours do not matter.
#
# </details>
#
# **Exercise 3.** The slope of $C - P$ is $-e^{-rT}$. How should the error of the rate change as the longest expiry gets
# shorter? Read the chain with only its first 11, 5 and 2 expiries, and see what the notes say of the rate.

# %% tags=["solution", "within-25%"]
say(
    "An error in the slope is divided by $T$ to give the rate's, and a "
    "short expiry has a narrower range of strikes to measure it. So the "
    "slope soon says little. The rate then rests on the forward's growth, "
    "and the error stops at about a point: the yield that a stock may hide."
)
for number in (11, 5, 2):
    short = chain[chain["expiry"].rank(method="dense") <= number]
    notes = lvbook.read_quotes(short, exercise="american").notes
    about = next(note for note in notes if "the rate" in note.lower())
    say(f"Up to {DAYS[number - 1]} days: *{about.split('. ')[0].rstrip('.')}.*")
