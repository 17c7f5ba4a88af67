# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Pricing with a surface
#
# **What is an option worth that nobody quotes, how sure is that price, and what would move it?**
#
# Nobody needs a model to price a listed European option. People calibrate {term}`local volatility` to price something
# else: an option that can be exercised early, or an *exotic* one, whose payoff depends on the path that the asset
# takes. But many surfaces fit the same quotes, and they need not agree about it. So this chapter gives each price a
# range. Then it asks how a price moves with the spot, with time and with the quotes, which is what a hedger needs.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
from lvbook.display.chapter import Chapter, figure, panels, say, table

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## From a chain to a price and its risk
#
# These ten lines calibrate to an invented {term}`option chain` on an index at 4,000, and price an {term}`American` put
# struck at the spot, to the last expiry. They run as pasted. For your own quotes, put the name of your file in place of
# `generated.chain()`.

# %% tags=["within-2%"]
import lvbook
from lvbook.market import generated

surface = lvbook.calibrate(lvbook.read_quotes(generated.chain()))
put = surface.spot, surface.maturities[-1], "put"
drawn = [each.price(*put, exercise="american") for each in surface.draw(19)]
crash = surface.scenario(spot=-0.05, vol=0.02)
print(f"American put {surface.price(*put, exercise='american'):.2f}")
print(f"90% range    {min(drawn):.2f} to {max(drawn):.2f}")
print(f"After a fall {crash.price(*put, exercise='american'):.2f}")
print("The European put:", surface.greeks(*put).round(5).iloc[0].to_string(), sep="\n")

# %% [markdown]
# The range comes from `surface.draw`. Each {term}`draw` is another whole surface that fits the quotes about as well as
# the fitted one, picked at random from the {term}`posterior` of the {term}`spline method`. Why 19? A twentieth draw is
# as likely to take any of the 20 places in the order of the prices, and only the first and the last place lie outside
# the other 19. So the lowest and the highest price make a 90% range. With so few draws its ends are rough: take a few
# hundred, and their 5% and 95% quantiles, when the ends matter.
#
# The last lines are a *scenario*, in which the index falls by 5% and volatility rises by two points, and the *Greeks*,
# which are the derivatives of a price. We return to both once we have more to price.
#
# ## The term structure
#
# Before pricing under a surface, read it expiry by expiry.

# %%
terms = surface.term_structure()

# %% tags=["hide-input", "within-2%"]
table(
    ["Expiry", "At the money", "Skew", "Variance swap", "Mean local volatility"],
    [
        [
            row.expiry,
            f"{row.atm_vol:.1%}",
            f"{row.atm_skew:.2f}",
            f"{row.variance_swap:.1%}",
            f"{row.mean_local_vol:.1%} ({row.mean_local_vol_low:.1%} to {row.mean_local_vol_high:.1%})",
        ]
        for row in terms.itertuples()
    ],
    "The invented index, expiry by expiry. The last column covers the time since the expiry before, with its 90% band.",
    name="tab-pricing-terms",
)
assert (terms["atm_skew"] < 0).all() and terms["atm_skew"].is_monotonic_increasing
assert (terms["variance_swap"] > terms["atm_vol"]).all() and terms["atm_vol"].std() < 0.001

# %% [markdown]
# In {numref}`tab-pricing-terms` the {term}`implied volatility` at the forward is the same at every expiry. The *skew*
# is the slope of the {term}`smile` there, against the logarithm of the strike. It is negative, as on any index, and it
# fades with maturity.
#
# A *variance swap* pays the variance that the index realises up to the expiry, less a fixed strike. Its fair strike is
# the mean of $\sigma^2$ over all the paths, which we show as a volatility. It exceeds the volatility at the money,
# because the paths that fall meet a much higher $\sigma$. The last column stays at the forward, and takes the root of
# the mean of $\sigma^2$ between one expiry and the next. On a stock, that is where an earnings day stands out.
# `surface.mean_local_vol` gives it for any strike and any two dates.
#
# ## A barrier and an autocallable
#
# Our first exotic is a {term}`barrier option`, the *down-and-out put*. It is the European put, but it dies if the index
# ever falls by 15%. So it pays after a small fall and not after a large one, and its price depends on $\sigma$ all the
# way down to the barrier, on every day of the year.
#
# lvbook has no pricer for it, and hands the surface to the library QuantLib. There an *engine* solves the Black-Scholes
# equation, with $\sigma(x, t)$ in place of the constant, backwards from the payoff on a *mesh* of levels and dates.
# `lvbook.quantlib_engine` makes that engine, and refines its mesh until trial options come out right. QuantLib has
# its own idea of today, so we first set that to the day of the quotes. The `0` after the barrier is the *rebate*, paid
# when the option dies.

# %% tags=["within-1%"]
import QuantLib as ql

ql.Settings.instance().evaluationDate = ql.Date.from_date(surface.date)
expiry = ql.Date.from_date(surface.term_structure()["expiry"].iloc[-1])
payoff = ql.PlainVanillaPayoff(ql.Option.Put, surface.spot)
exercise, kind = ql.EuropeanExercise(expiry), ql.FdBlackScholesBarrierEngine
barrier = ql.BarrierOption(ql.Barrier.DownOut, 0.85 * surface.spot, 0, payoff, exercise)
barrier.setPricingEngine(lvbook.quantlib_engine(surface, kind, expiry))
print(f"Down-and-out put {barrier.NPV():.2f}")

# %% [markdown]
# The trial is most of the cost. The mesh has passed it on this market, so from here on we leave it out.


# %%
def price(option, model):
    engine = lvbook.quantlib_engine(model, kind, expiry, check=False)
    option.setPricingEngine(engine)
    return option.NPV()


# %% [markdown]
# An *autocallable* is a note that savers buy for its coupon. Ours costs 100 and looks at the index once a quarter. The
# first time that the index is at or above its starting level, the note ends, and repays 100 with 2 for each quarter
# gone. If that never happens, it repays 100 after a year, unless the index is then below 70% of its start. In that case
# the holder bears the whole fall.
#
# A payoff with this many clauses is easiest to price by {term}`Monte Carlo`: simulate paths, apply the clauses to each,
# and average. We write the clauses, as a function from paths to their present values, and `surface.value` does the
# rest. With the price come its {term}`standard error` and the *bias* that the simulation's time steps leave.

# %% tags=["within-25%"]
import numpy as np

quarters = np.array([91, 182, 273, 364]) / 365


def autocallable(paths):
    level, discount = paths / surface.spot, surface.discount(quarters)
    called, first = (level >= 1).any(axis=1), (level >= 1).argmax(axis=1)
    repaid = np.where(level[:, -1] < 0.7, 100 * level[:, -1], 100)
    return np.where(called, (102 + 2 * first) * discount[first], repaid * discount[-1])


note = surface.value(autocallable, quarters, seed=seed)
print(f"Autocallable {note.price:.2f} ± {note.stderr:.2f}")
print(f"Bias of the steps {abs(note.bias):.2f}")

# %% [markdown]
# One seed gives the same random numbers under every surface, so the differences between the draws' prices have much
# less noise than the prices have. For them we take fewer paths, and keep the steps that the first run chose.

# %%
surfaces = [surface, *surface.draw(19)]
quick = {"paths": 2**14, "steps": note.steps, "seed": seed}
notes = [each.value(autocallable, quarters, **quick) for each in surfaces]

# %% tags=["hide-input", "within-10%"]
found = {
    "European put": np.array([each.price(*put) for each in surfaces]),
    "American put": np.array([surface.price(*put, exercise="american"), *drawn]),
    "Down-and-out put": np.array([price(barrier, each) for each in surfaces]),
    "Autocallable": np.array([each.price for each in notes]),
}
widths = {name: np.ptp(row[1:]) / row[0] for name, row in found.items()}
table(
    ["Option", "Fitted", "90% range", "Width"],
    [
        [name, f"{row[0]:.2f}", f"{row[1:].min():.2f} to {row[1:].max():.2f}", f"{widths[name]:.1%}"]
        for name, row in found.items()
    ],
    "One-year options under the fitted surface, and their lowest and highest price under 19 draws. The width is that "
    "of the range, as a share of the price. Monte Carlo adds a standard error of "
    f"{notes[0].stderr:.2f} to the autocallable, which moves its whole range together.",
    name="tab-pricing-ranges",
)
assert widths["American put"] < 2 * widths["European put"] < widths["Down-and-out put"] / 2

# %% [markdown]
# Read {numref}`tab-pricing-ranges` against its first row. Options next to the European put are quoted, so every draw
# must give it nearly the same price. The American put is that put plus a small {term}`early-exercise premium`, and
# inherits its narrow range. The down-and-out put is what is left of it after most of its value has been knocked out.
# Quotes fix where the index may be on six dates, but say less about the route, and a small doubt about the route is a
# large share of that remainder. The autocallable's width looks small only because most of its price is the 100 that
# comes back. Compare its range with its coupon.
#
# ## When the barrier leaves the quotes
#
# So far the barrier has been among the quoted strikes. `surface.covers` tells you whether a point lies in the
# {term}`quoted region`. Outside it, $\sigma$ is a smooth continuation and not a measurement.
#
# To see what that costs, hide the strikes below 3,200 and calibrate again. Then take the twin of our barrier option,
# the *down-and-in put*, which comes alive only if the index touches the barrier. It is insurance against a crash, and
# all of its value comes from paths that get that far down. We lower the barrier step by step, and compare with the
# surface that saw the whole chain.

# %%
chain = generated.chain()
narrow = lvbook.calibrate(lvbook.read_quotes(chain[chain["strike"] >= 3200]))
narrows = [narrow, *narrow.draw(19)]

levels = [3700, 3400, 3000, 2600, 2200]
covered = narrow.covers(levels, expiry)
twins = [ql.BarrierOption(ql.Barrier.DownIn, b, 0, payoff, exercise) for b in levels]
guessed = np.array([[price(twin, each) for twin in twins] for each in narrows])
informed = np.array([price(twin, surface) for twin in twins])

# %% tags=["hide-input", "within-10%"]
left, right = panels(2)
strikes, edge = np.linspace(2000, 4600, 131), narrow.quoted[-1, 1]
left.plot(strikes, 100 * np.transpose([s.local_vol(strikes, 0.75) for s in narrows[1:]]), "C0", lw=0.5, alpha=0.55)
left.plot(strikes, 100 * narrow.local_vol(strikes, 0.75), "C0", lw=2, label="Fitted, and draws")
left.plot(strikes, 100 * surface.local_vol(strikes, 0.75), "C1--", label="Whole chain")
left.set(xlabel="Level of the index", ylabel="Local volatility (%)", title="After nine months")
change = 100 * (guessed[1:] / guessed[0] - 1)
right.fill_between(levels, change.min(axis=0), change.max(axis=0), color="C0", alpha=0.25, lw=0, label="90% range")
right.plot(levels, change.T, ".", color="C0", ms=2)
right.plot(levels, 100 * (informed / guessed[0] - 1), "C1o--", ms=3, label="Whole chain")
right.set(xlabel="Barrier", ylabel="Against the fitted price (%)", title="Down-and-in put")
for axes in (left, right):
    axes.axvline(edge, ymax=0.78, color="0.4", ls=":", lw=1)
    axes.legend(loc="upper right")
figure(
    "fig-pricing-range",
    f"The dotted line is the lowest strike that is left at one year, {edge:,.0f}. To its right the draws agree. To its "
    "left they fan out, and so do the prices of an option whose barrier lies there.",
)
spans = np.ptp(change, axis=0)
assert spans[~covered][-1] > 3 * spans[covered].max()
say(
    f"In {{numref}}`fig-pricing-range`, the range is {spans[0]:.1f}% of the price at the highest barrier and "
    f"{spans[-1]:.0f}% at the lowest. There, bringing back the hidden quotes moves the price by "
    f"{abs(informed[-1] / guessed[0, -1] - 1):.0%}. The fitted price alone gives no hint of this."
)

# %% [markdown]
# The range opens gradually, because a quoted put also pays on the paths that end far below its strike, and so says
# something about them. Far out, though, the range only reflects how smooth we assumed $\sigma$ to be.
#
# The range also leaves two things out. Every draw has the same forwards and rates. And every draw is a local volatility
# model. A model with jumps, or with a volatility that is random in its own right, can match the same quotes and price a
# barrier differently. So take the range as the least doubt that you should have.
#
# ## Three deltas
#
# *Delta* is the change in an option's price for each point that the spot moves, and so the number of units of the index
# that hedge it. *Gamma* is the change in delta. *Theta* is the change in the price over the next day, and {term}`vega`
# its change for one point of implied volatility. In Black-Scholes there is one delta. With a smile, we must first say
# what stays fixed as the spot moves, and `surface.greeks` offers three answers.
#
# - **The smile**, by default. Each strike keeps its implied volatility, so these are the Black-Scholes Greeks at that
#   volatility, which most screens show.
# - **The local volatility.** This is what the model itself predicts: $\sigma(x, t)$ belongs to the level $x$, wherever
#   the spot starts.
# - **Moneyness**, the ratio of strike to forward. The whole surface slides along with the index.

# %%
holds = {"smile": "Smile", "local_vol": "Local volatility", "moneyness": "Moneyness"}
strikes = np.arange(3000, 5001, 50)
greeks = {hold: surface.greeks(strikes, expiry, "put", hold=hold) for hold in holds}

# %% tags=["hide-input", "within-5%"]
left, right = panels(2)
for (hold, label), style in zip(holds.items(), ["C0-", "C1--", "C2-."], strict=True):
    left.plot(strikes, greeks[hold]["delta"], style, label=label)
    right.plot(strikes, 100 * greeks[hold]["gamma"], style, label=label)
left.set(xlabel="Strike", ylabel="Units of the index", title="Delta")
right.set(xlabel="Strike", ylabel="Change in delta for 100 points", title="Gamma", ylim=(0, None))
left.legend(title="Held fixed")
figure(
    "fig-pricing-greeks",
    "One-year puts, at the same prices under all three assumptions. Holding the local volatility gives the largest "
    "hedge, and at low strikes several times the gamma.",
)
smile, local, sliding = (greeks[hold].set_index("strike").loc[4000] for hold in holds)
assert (greeks["local_vol"]["delta"] < greeks["smile"]["delta"]).all()
assert greeks["local_vol"]["gamma"][0] > 3 * greeks["smile"]["gamma"][0]

# %% [markdown]
# Why do the deltas in {numref}`fig-pricing-greeks` differ? A put's price is the Black-Scholes formula at its implied
# volatility. With the smile fixed, only the spot in that formula moves. With $\sigma$ fixed, the implied volatility
# moves too, and the price responds by its vega $\mathcal V$:
#
# $$
# \Delta_{\rm local} = \Delta_{\rm smile} + \mathcal V\,\frac{\partial\sigma_{\rm imp}}{\partial S_0} .
# $$ (eq-pricing-delta)
#
# Which way does it move? An implied volatility is roughly the average of $\sigma$ along the way from the spot to the
# strike. For an index, $\sigma$ falls as the level rises, so raising either end lowers the average. If $\sigma$ did not
# depend on time, the two ends would count alike, and $\partial\sigma_{\rm imp} / \partial S_0$ would be the slope of
# the smile, $\partial\sigma_{\rm imp} / \partial K$. But the spot is the early end of the way, and $\sigma$ is usually
# steepest early on. So the spot counts for more.

# %% tags=["hide-input", "within-2%"]
lower, higher = surface.implied_vol([3990, 4010], expiry)
rule = 100 * smile["vega"] * (higher - lower) / 20
gap = local["delta"] - smile["delta"]
assert 3 * rule < gap < rule < 0
say(
    f"For the put struck at the spot, vega times the slope of the smile is {rule:.3f}, and the two deltas differ by "
    f"{gap:.3f}. The model expects volatility to rise as the index falls, so the put gains twice over, and its hedge "
    "is larger. No delta is the true one. Today's quotes do not say how the smile will move tomorrow, so the choice is "
    "yours, and no range over draws includes it."
)

# %% [markdown]
# ## Scenarios
#
# Greeks describe small moves of European and American options. For a large move, or for any other option, price again
# under a scenario. `surface.scenario` returns another surface, so every pricer above works on it. It holds the local
# volatility unless you ask it to hold moneyness, and then adds `vol` to the implied volatilities.
#
# As `days` pass, $\sigma$ stays on its own calendar: an earnings day that was ten days off is then nearer, and once it
# has gone by, its variance is gone. The scenario has a later `date`, which QuantLib must be told. Giving the expiry as
# a date saves us from counting the days that are left.

# %%
moves = {
    "As quoted": {},
    "A month passes": {"days": 30},
    "Volatility up 2": {"vol": 0.02},
    "Index down 5%": {"spot": -0.05},
    "The same, moneyness held": {"spot": -0.05, "hold": "moneyness"},
}
values = []
for move in moves.values():
    moved = surface.scenario(**move)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date.from_date(moved.date)
        values.append([moved.price(4000, expiry, "put"), price(barrier, moved)])
gains = np.array(values[1:]) / values[0] - 1

# %% tags=["hide-input", "within-10%"]
table(
    ["Scenario", "European put", "Down-and-out put"],
    [[name, *(f"{gain:+.1%}" for gain in row)] for name, row in zip(list(moves)[1:], gains, strict=True)],
    "The change in each option's price, from today's.",
    name="tab-pricing-scenarios",
)
month, volatility, fall, slide = gains
assert month[0] < 0 < month[1] and volatility[1] < 0 < volatility[0]
assert fall[0] > 1.5 * slide[0] > 0 and fall[1] < 0 < slide[1]

# %% [markdown]
# The two puts of {numref}`tab-pricing-scenarios` have the same payoff and opposite risks. Quiet time costs the European
# put, and helps the barrier option, which has survived another month. More volatility does the reverse. The last two
# rows are the same fall. With $\sigma$ held, the index lands where volatility is higher, so the European put gains much
# more, and the barrier is more likely to be hit. For the barrier option, what is held decides even whether the fall is
# a gain or a loss. No quotes exist to settle that, which is why a scenario carries no verdict.
#
# ## Vega by expiry and strike
#
# To hedge against a change in the quotes, we trade listed options, so we need to know which of them matter. Sort the
# quotes into *buckets* by expiry and strike. Raise the implied volatilities of one bucket a little, calibrate and
# price, then lower them and do the same. The slope is that bucket's vega.
#
# The function `refit` moves the quotes and keeps all else: their {term}`spreads <spread>`, their date and the surface's
# forwards. It then calibrates with a {term}`warm start`, from the surface that we have. That is quick, and keeps the
# same {term}`knots <knot>`, so that the two surfaces differ only because the quotes do. We are after a small
# difference, so we tighten `tolerance`: a fit that stops early has not finished responding.
#
# For a small bump the price responds linearly. So the buckets must add up to the *parallel* vega, for which all the
# quotes move together. That is a real test, since every number comes from its own two calibrations.

# %%
from dataclasses import replace

quotes = replace(lvbook.read_quotes(chain), curves=surface.curves)
options = quotes.strike, quotes.maturity, quotes.kind
vegas = surface.greeks(*options, exercise="european")["vega"].to_numpy()


def refit(points):
    """With each quote's implied volatility higher by its `points`."""
    mid, bid, ask = np.array([quotes.price, quotes.bid, quotes.ask]) + vegas * points
    moved = replace(quotes, price=mid, bid=bid, ask=ask)
    return lvbook.calibrate(moved, warm_start=surface, tolerance=1e-6)


def vega(bucket, bump=0.1):
    """The down-and-out put's gain for one point of implied volatility."""
    up, down = (price(barrier, refit(side * bump * bucket)) for side in (1, -1))
    return (up - down) / (2 * bump)


row = np.digitize(quotes.maturity, [0.25, 0.75])
column = np.digitize(quotes.strike, [3700, 4200])
buckets = np.reshape([vega(3 * row + column == n) for n in range(9)], (3, 3))
parallel = vega(1)
assert abs(buckets.sum() - parallel) < 0.02 * abs(buckets).sum()

# %% tags=["hide-input", "within-10%"]
table(
    ["Expiries", "Under 3,700", "3,700 to 4,200", "Over 4,200"],
    [
        [name, *(f"{round(cell, 1) + 0:.1f}" for cell in cells)]
        for name, cells in zip(["Up to 2 months", "4 and 6 months", "1 year"], buckets, strict=True)
    ],
    "Vega of the down-and-out put by expiry and strike: its gain when the implied volatilities of one bucket rise by "
    f"one percentage point. The buckets add up to {buckets.sum():.1f}, and the parallel vega is {parallel:.1f}.",
    name="tab-pricing-vega",
)
assert buckets[2, 0] < 0 < buckets[2, 1] and abs(parallel) < abs(buckets).sum() / 2

# %% [markdown]
# The entries of {numref}`tab-pricing-vega` largely cancel, so the parallel vega hides most of the risk. Look at the
# last row. Dearer options at low strikes mean that the barrier is more likely to be hit, which costs the holder. Dearer
# options at higher strikes, with those unchanged, mean more small moves and no more large falls, which is just what the
# holder wants. The option is a bet on the slope of the smile, and no single listed option hedges it.
#
# ## What we found
#
# The quotes fix an exotic price about as well as they cover the paths that it depends on. Our American put is about as
# certain as a listed one. A barrier among the quoted strikes is less so, and one far outside them is mostly an
# assumption. Pricing under draws shows which case you are in, with any pricer, though it cannot show that the model
# itself is wrong.
#
# To hedge, say first what stays fixed when the spot moves, because that changes delta, and gamma even more. Price
# large moves as scenarios. Take vega by bucket, from warm refits, because risks of opposite sign cancel in the total.
#
# ## Exercises
#
# **Exercise 1.** Hold a down-and-in put and a down-and-out put with the same terms. What do you own? Use the answer to
# explain why the down-and-in put at 3,400 has a narrower range, as a share of its price, than the down-and-out put.
#
# <details><summary>Solution</summary>
#
# Exactly one of the two is alive at expiry, so together they are the European put. The quotes nearly fix that sum,
# so what one gains under a draw the other loses. Their ranges are of a similar size in money, and the down-and-in put's
# is a share of a much larger price.
#
# </details>
#
# **Exercise 2.** A colleague saves time by pricing under just two surfaces, the low and the high edge of
# `surface.local_vol_band`. Why is that not a 90% range for the down-and-out put?
#
# <details><summary>Solution</summary>
#
# The {term}`band` holds point by point. A surface that is at its high edge everywhere overprices every quote, so the
# quotes rule it out: in a draw, a high $\sigma$ in one place comes with a low one nearby. Nor need the two edges give
# the extreme prices. {numref}`tab-pricing-vega` shows that this option gains from more volatility in one place and less
# in another, and neither edge has that shape.
#
# </details>
#
# **Exercise 3.** Predict the delta with moneyness held, for the put struck at the spot, in the manner of
# {eq}`eq-pricing-delta`. Compare your answer with {numref}`fig-pricing-greeks`.

# %% tags=["solution", "within-1%"]
assert abs(smile["delta"] - rule - sliding["delta"]) < 0.002
say(
    "Raising the spot now acts on the implied volatility as lowering the strike does. So the last term is minus vega "
    f"times the slope of the smile. That predicts {smile['delta'] - rule:.3f}, and `surface.greeks` gives "
    f"{sliding['delta']:.3f}. The delta with the smile held lies between the other two."
)
