# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A month of SPX
#
# **Does the surface stay put from day to day, does yesterday's make today's cheap, and does it hedge?**
#
# The paper ends with two claims. The first is that {term}`local volatility` changes little over successive days, even
# when option prices change a lot. The second is that training can therefore start from yesterday's networks, and take
# much less time. It shows three days. We have the whole SPX {term}`option chain` on 21 days of July and August 2026,
# and run its method on ten of them. Both claims hold there.
#
# But a small change is not no change. So we also ask what a hedger would: how well today's surface prices tomorrow's
# quotes, and whether its delta beats Black's. In this month it did not.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import lvbook
from lvbook.display.chapter import Chapter, figure, left_out, panels, say, table
from lvbook.market.downloads import HISTORY, fetch

book = Chapter(profile, seed, lambda_dup, retrain, output)
study = book.benchmark("month")
runs = pd.json_normalize(study["runs"])
runs["method"] = runs["lambda_dup"].map({1: "λ = 1", 0: "λ = 0"}).fillna("Spline")
METHODS, STARTS = ["λ = 1", "λ = 0", "Spline"], {"cold": False, "warm": True}


def series(method, start, measure):
    """One figure of the first seed's runs, by day."""
    chosen = runs[(runs["method"] == method) & (runs["warm"] == STARTS[start]) & (runs["seed"] == 0)]
    return chosen.set_index("day")[measure].dropna()


DAYS = list(series("Spline", "cold", "steps").index)
ENDS = [series(method, "cold", "steps").index[-1] for method in ("λ = 0", "λ = 1", "Spline")]
SPANS = [f"To {end[-2:]} August" for end in ENDS]


def by_span(method, start, measure):
    """The RMS from the second day to each of `ENDS`, or NaN if a day of that span was not run."""
    values = series(method, start, measure).reindex(DAYS)
    return np.array([np.sqrt(np.mean(values[DAYS[1] : end].to_numpy() ** 2)) for end in ENDS])


def spans(measure):
    return {(method, start): by_span(method, start, measure) for method in METHODS for start in STARTS}


def cells(values, form):
    return ["" if np.isnan(value) else format(value, form) for value in values]


# %% [markdown]
# ## Many days in one call
#
# `lvbook.calibrate_history` takes a folder of files, a list of them, or one file with many dates. It calibrates and
# checks each day by the default {term}`spline method`, and writes a page, `history.html`, that leads to each day's
# report. Called again, it computes only what is new. Here it does two days, which we need later.

# %% tags=["hide-input"]
try:
    files = [fetch(HISTORY[day]) for day in ("2026-08-17", "2026-08-18")]
except lvbook.MissingData:
    files = []
    say("**Left out: two live days, and the last two examples.** They need chains that this build could not download.")

# %% tags=["within-1%"]
if files:
    folder = Path(output) / "month"
    history = lvbook.calibrate_history(files, folder, jobs=1, progress=False)
    print(history.table[["date", "quotes", "passed"]].to_string(index=False))

# %% [markdown]
# The same call on all the files gave {numref}`fig-month-market`, whose volatilities come from `history.track`.

# %% tags=["hide-input"]
month, track = pd.DataFrame(study["days"]), pd.DataFrame(study["track"])
hedges = pd.DataFrame(study["hedges"])
left, right = panels(2)
left.plot(pd.to_datetime(month["date"]), month["spot"], "k.-", lw=1)
left.set(ylabel="Index points", title="The spot")
right.plot(pd.to_datetime(track["date"]), 100 * track["mean_local_vol"], "C0.-", lw=1, label="Local")
right.plot(pd.to_datetime(track["date"]), 100 * track["implied_vol"], "C1.--", lw=1, label="Implied")
right.set(ylabel="Volatility (%)", title="At the spot, in three months")
right.legend()
ticks = pd.date_range("2026-07-24", periods=3, freq="14D")
for axes in (left, right):
    axes.set_xticks(ticks, [f"{tick.day} {tick:%B}" for tick in ticks])
    axes.set_xlabel("Day of 2026")
figure(
    "fig-month-market",
    f"A calm month: the largest move from one trading day to the next was {hedges['move'].abs().max():.1%}. Each dot "
    f"is a stored fit to about {round(month['quotes'].median(), -3):,.0f} quotes, and {month['passed'].sum()} of the "
    f"{len(month)} pass the check. The files lack 23 July and 7 August.",
)
assert len(month) == 21 and hedges["move"].abs().max() < 0.025

# %% [markdown]
# ## The experiment
#
# {term}`Algorithm 1` was made for a few hundred quotes. So we give every method the same *cut* of each chain: about 200
# quotes, at seven expiries from a month to a year, as in [chapter 7](07-discussion.ipynb). We run it with Dupire's
# equation ($\lambda = 1$) and without ($\lambda = 0$), and the spline method beside it.
#
# A *cold* run starts from nothing, with the default settings. For Algorithm 1 that is 30,000 steps on the
# {term}`lattice`. A {term}`warm start` begins from the day before, which was itself warm, back to the cold run of
# 10 August. It gets 3,000 steps, at the learning rate with which a cold run ends. {numref}`tab-month-design` lists the
# runs.


# %% tags=["hide-input"]
def dates(method, start):
    days = series(method, start, "steps").index
    return f"{days[0][-2:]} to {days[-1][-2:]}"


reseeded = runs[runs["seed"] == 1].set_index("method")
table(
    ["Method", "Cold", "Warm", "A second seed"],
    [[name, dates(name, "cold"), dates(name, "warm"), reseeded["day"].get(name, "")[-2:]] for name in METHODS],
    "The trading days of August on which each method was run. The spline method draws no random numbers.",
    name="tab-month-design",
)

# %% [markdown]
# This is a small experiment, because a cold run takes minutes. It has one asset, two quiet weeks, and one
# {term}`seed` for nearly everything. It can show a large effect, but not a difference of a fifth, and it says nothing
# about a crash. Days also differ a lot, so in the tables that follow, compare only within a column,
# where the days are the same.
#
# The scores are stored, and this notebook's parameters do not change them. In a checkout,
# `python -m benchmarks.month FOLDER` computes them again.
#
# ## Does the surface stay put?
#
# We compare each day's $\sigma$ with the day before's, at the same levels of the index and the same times to maturity.
# The levels run from 0.9 to 1.1 times the spot, and the times from two months to nine. At each point we take the mean
# of $\sigma$ over 14 days, with `mean_local_vol`. A surface may give a weekend little variance, and whole weeks keep a
# passing weekend from counting as a change.
#
# A change means little without a yardstick, and we have two. One is the change in the {term}`implied volatility` at the
# same points, which is the market's own. The other is the seeds' *scatter*: the difference between two runs that have
# the same quotes and different seeds.

# %% tags=["hide-input"]
change, scatter = spans("change.mean"), reseeded["scatter.mean"]
implied = by_span("Spline", "cold", "change.implied")
rows = [
    [f"{method}, {start}", *cells([*values, scatter.get(method, np.nan) if start == "cold" else np.nan], ".2f")]
    for (method, start), values in change.items()
]
table(
    ["Runs", *SPANS, "Scatter"],
    [*rows, ["*Implied volatility*", *cells(implied, ".2f"), ""]],
    "The RMS daily change in σ, in volatility points, from 10 August on. The scatter is between two seeds on that day.",
    name="tab-month-change",
)
share, price_share = (
    by_span(*of)[1] for of in [("λ = 1", "cold", "change.mean_share"), ("Spline", "cold", "change.price_share")]
)
say(
    f"Over the first week, the paper's surface moves by {share:.1%} of its level in a day, while the prices of the "
    f"options out of the money at those points move by {price_share:.0%}. So the first claim holds."
)
assert share < 0.05 and share < price_share / 2

# %% [markdown]
# {numref}`tab-month-change` says three more things. With the equation, the networks move about as much as the spline,
# which fits the quotes far more closely. So most of that movement is the market's. It is about twice the movement of
# implied volatility, as it should be: an implied volatility is an average of $\sigma$, and averages move less.
#
# The scatter is the least change that a run can detect. At $\lambda = 1$ it is under a fifth of a point, which is about
# all that the surface moves on a quiet day. At $\lambda = 0$ it is a whole point, more than the market's own change.
#
# And the equation steadies the surface. Without it the change is about twice as large or more, cold or warm. The cold
# runs alone would not show that, since they give two changes, both within the scatter. The warm ones give nine, and
# $\lambda = 1$ moves less on every one. {numref}`fig-month-followed` follows one point through the two weeks.

# %% tags=["remove-cell"]
assert 0.8 < change["λ = 1", "cold"][1] / change["Spline", "cold"][1] < 1.25
assert 0.8 < change["λ = 1", "warm"][2] / change["Spline", "warm"][2] < 1.25
assert 1.6 < change["Spline", "cold"][2] / implied[2] < 2.4
assert scatter["λ = 1"] < 0.2 and 0.9 < scatter["λ = 0"] < 1.1 and scatter["λ = 0"] > change["Spline", "cold"][2]
assert 0.7 < series("λ = 1", "warm", "change.mean").quantile(0.25) / scatter["λ = 1"] < 1.3
assert change["λ = 0", "cold"][0] > 1.8 * change["λ = 1", "cold"][0] and change["λ = 0", "cold"][0] < scatter["λ = 0"]
assert (change["λ = 0", "warm"] > 1.8 * change["λ = 1", "warm"]).all()
assert (series("λ = 1", "warm", "change.mean") < series("λ = 0", "warm", "change.mean")).sum() == 9

# %% tags=["hide-input"]
axes = panels()
for place, method in enumerate(METHODS):
    cold, warm = (100 * series(method, start, "followed") for start in STARTS)
    axes.plot([cold.iloc[0], *warm], color=f"C{place}", lw=1.2, label=method)
    axes.plot(cold.to_numpy(), "o", color=f"C{place}", ms=4, mfc="none")
axes.set_xticks(range(len(DAYS)), [day[-2:] for day in DAYS])
axes.set(xlabel="Day of August", ylabel="Local volatility (%)")
axes.legend()
figure(
    "fig-month-followed",
    "One point of the surface, day by day: σ at the level 7,750, in three months. Lines are the warm runs, and circles "
    "the cold ones. With the equation, the networks follow the spline. In the second week the index fell, and σ at "
    "this level fell with it.",
)

# %% [markdown]
# ## What does a warm start save?
#
# A run that stops sooner is no saving if it stops somewhere worse, so we count steps at an equal {term}`loss`. On a day
# that has both runs, take the lowest loss that both of them reach, and ask when each first got there. The loss is the
# price network's. It is noisy, so we take its median over the last 200 steps, and no count can be less than that.

# %% tags=["hide-input"]
axes = panels()
for start, curve in study["losses"].items():
    axes.loglog(curve["step"], curve["loss"], lw=1.2, label=start.capitalize())
axes.set(xlabel="Step", ylabel="Loss (squared scaled price)")
axes.legend()
figure(
    "fig-month-race",
    "Algorithm 1 on 11 August, at λ = 1. Both axes are logarithmic. The warm run begins about where the cold one ends, "
    "dips below it, and drifts back.",
)
races = runs.dropna(subset="race.cold").copy()
races["cold_rmse"] = [series(row.method, "cold", "reprice_rmse_pde")[row.day] for row in races.itertuples()]
table(
    ["Runs", "Cold steps", "Warm steps", "Cold RMSE", "Warm RMSE"],
    [
        [
            f"{row['method']}, {row['day'][-2:]} August",
            *cells(row[["race.cold", "race.warm"]], ",.0f"),
            *cells(row[["cold_rmse", "reprice_rmse_pde"]], ".1f"),
        ]
        for _, row in races.iterrows()
    ],
    "The steps to an equal loss. The last two columns are the reprice errors in index points, on the quotes that were "
    "fitted, after all 30,000 and all 3,000 steps.",
    name="tab-month-race",
)

# %% [markdown]
# The second claim holds too. In {numref}`tab-month-race` a warm run needs about a hundredth of the steps. The end of a
# cold run is a slow crawl, which flatters that ratio, but asking for only twice the loss still leaves a factor of over
# 60. {numref}`fig-month-race` shows why: yesterday's networks are nearly right before the first step.
#
# A low loss is not yet a good surface, so look at the {term}`reprice errors <reprice error>` as well. With the equation
# the warm runs are as good as the cold ones on the whole, worse on one day and better on another, and they do not decay
# over the two weeks. So a tenth of the steps is a saving that we have checked. Without the equation they are worse on
# both days, though two cold seeds differ as much. There the loss leaves out the volatility, and so says little about
# the surface.
#
# The spline method has less to gain, since a cold fit takes about 40 steps. A warm start saves it about a sixth of
# them, and ends at the same error.

# %% tags=["remove-cell"]
tied, free = (races[races["method"] == method] for method in METHODS[:2])
assert (races["race.cold"] / races["race.warm"]).between(70, 150).all()
assert (races["easy_race.cold"] > 60 * races["easy_race.warm"]).all()
assert 0.8 < tied["reprice_rmse_pde"].mean() / tied["cold_rmse"].mean() < 1.25
chained = series("λ = 1", "warm", "reprice_rmse_pde")
assert chained.iloc[-4:].mean() < 1.1 * chained.iloc[:4].mean()
assert (free["reprice_rmse_pde"] > free["cold_rmse"]).sum() == 2
cold_steps, warm_steps = (series("Spline", start, "steps")[DAYS[1:]].mean() for start in STARTS)
assert 35 < cold_steps < 45 and 0.8 < warm_steps / cold_steps < 0.87
assert np.allclose(*(by_span("Spline", start, "reprice_rmse_pde") for start in STARTS), rtol=0.02)

# %% [markdown]
# ## Pricing tomorrow's quotes
#
# If the model were true, $\sigma(x, t)$ would belong to the level $x$ and the date $t$, and one calibration would serve
# for ever. So keep today's $\sigma$, give it tomorrow's spot and forwards, and price tomorrow's cut. None of those
# quotes was fitted. The rival needs no model: each option keeps today's implied volatility.

# %% tags=["hide-input"]
stale, fresh = spans("overnight.local_vol"), spans("reprice_rmse_pde")
kept = by_span("Spline", "cold", "overnight.smile")
rows = [
    [
        f"{method}, {start}",
        *(
            old and f"{old} ({new})"
            for old, new in zip(cells(values, ".1f"), cells(fresh[method, start], ".2f"), strict=True)
        ),
    ]
    for (method, start), values in stale.items()
]
table(
    ["Runs", *SPANS],
    [*rows, ["*Implied volatility kept*", *cells(kept, ".1f")]],
    "The RMSE of the day before's surface, in index points. In brackets is that of the day's own calibration, which is "
    "in sample. The last row keeps the implied volatilities of the spline's fit.",
    name="tab-month-tomorrow",
)

# %% [markdown]
# On the day itself the spline is about fifty times closer to the quotes than Algorithm 1, and only the spline passes
# {term}`the check`. {numref}`tab-month-tomorrow` shows that a day later almost nothing is left of that lead. The error
# now comes from the model, which they share, and no better fit can remove it. Keeping each implied volatility halves
# it. So $\sigma$ moves little, but enough that you must calibrate again each day.

# %% tags=["remove-cell"]
assert (runs["passed"] == (runs["method"] == "Spline")).all()
assert 40 < fresh["λ = 1", "cold"][1] / fresh["Spline", "cold"][1] < 65
assert 0.8 < stale["λ = 1", "cold"][1] / stale["Spline", "cold"][1] < 1.25
assert 0.8 < stale["λ = 1", "warm"][2] / stale["Spline", "warm"][2] < 1.25
assert (abs(kept / stale["Spline", "cold"] - 0.5) < 0.1).all()

# %% [markdown]
# ## Hedging
#
# That error costs money through the hedge. [The chapter on pricing](12-pricing.ipynb#three-deltas) gave three deltas,
# which differ in what they hold fixed as the spot moves: each option's implied volatility, which gives Black's delta;
# $\sigma$ at each level, as the model says; or the surface in {term}`moneyness`. Now we can try them.
#
# Each day, take the spline's fit to the whole chain, and every option within 5% of the spot that has a month to a year
# left. Buy it at its {term}`mid` on credit, sell delta units of the index by a forward, and close both on the next day.
# A perfect hedge would leave no profit or loss, so the *hedging error* is the RMS of what is left.
#
# There are thousands of options, but on one day they all see the same move. The evidence is in the number of days. So
# for an interval we use the *bootstrap*: make up many other months, by drawing whole days from ours with replacement,
# and see how the answer varies.

# %%
squares = hedges[["smile", "local_vol", "moneyness", "unhedged"]] ** 2
drawn = np.random.default_rng(seed).integers(len(squares), size=(10_000, len(squares)))
months = pd.DataFrame(squares.to_numpy()[drawn].mean(axis=1), columns=squares.columns)
interval = np.sqrt(months.div(months["smile"], axis=0)).quantile([0.05, 0.95])

# %% tags=["hide-input", "within-5%"]
error = np.sqrt(squares.mean())
labels = {"smile": "Black's", "local_vol": "σ held", "moneyness": "Moneyness held", "unhedged": "No hedge"}
table(
    ["Delta", "Hedging error", "Over Black's", "90% interval"],
    [
        [label, f"{error[hold]:.1f}", f"{error[hold] / error['smile']:.1f}"]
        + ["{:.1f} to {:.1f}".format(*interval[hold]) * (hold != "smile")]
        for hold, label in labels.items()
    ],
    f"A day's hedging error in index points, over {len(hedges)} pairs of consecutive trading days, with about "
    f"{round(hedges['options'].mean(), -2):,.0f} options on each. Every day counts alike.",
    name="tab-month-hedges",
)
assert interval["local_vol"].min() > 1 and 1.8 < error["local_vol"] / error["smile"] < 2.5
assert interval["moneyness"].min() < 1 < interval["moneyness"].max() and len(hedges) == 18

axes = panels()
axes.axhline(0, color="0.6", lw=0.8)
axes.plot(100 * hedges["move"], hedges["expected_vol_change"], "C1x", ms=5, label="Expected with σ held")
axes.plot(100 * hedges["move"], hedges["vol_change"], "C0o", ms=4, label="Seen")
axes.set(xlabel="Move of the index (%)", ylabel="Change (volatility points)")
axes.legend(loc="lower left")
figure(
    "fig-month-response",
    "The mean change in the hedged options' implied volatilities, each at its own strike, on each day. Black's delta "
    "expects the grey line.",
)
seen, expected = (np.polyfit(100 * hedges["move"], hedges[key], 1)[0] for key in ("vol_change", "expected_vol_change"))
assert -1.1 < expected < -0.7 and abs(seen) < abs(expected) / 3
assert (hedges["vol_change"] * hedges["expected_vol_change"] < 0).sum() == 9

# %% [markdown]
# In {numref}`tab-month-hedges` the model's own delta leaves about twice the error of Black's, and the interval is well
# clear of one. Holding moneyness cannot be told from Black's. {numref}`fig-month-response` shows why. With $\sigma$
# held, a fall of 1% should raise each option's implied volatility by nearly a point, and the hedge is sized for that.
# The market showed no such response: on half of the days it went the other way.
#
# **A calm month proves little.** The interval says how the ratio would vary among months made of days like these. It
# knows nothing of days unlike them, and none of ours is a sell-off. When an index falls fast, implied volatilities
# tend to jump, which is the response that the model expects and Black's delta ignores. The order of the two deltas
# could then be reversed, just when a hedge matters most.
#
# ## Explaining a day's profit
#
# A desk wants each day's profit split into its causes. Go from Monday's surface to Tuesday's by one
# [scenario](12-pricing.ipynb#scenarios) at a time: let the day pass, move the spot with $\sigma$ held, and then add
# what the model did not expect of the implied volatilities. We describe that surprise by a straight line in the
# logarithm of the strike, whose height is the *level* and whose slope is the {term}`skew`. `scenario` takes it as a
# function of strike and maturity. The option is a November put, about 6% out of the money.

# %%
if files:
    monday, tuesday = history["2026-08-17"], history["2026-08-18"]
    put, strikes = (7300, "2026-11-20", "put"), np.linspace(7000, 8100, 23)
    move = {"days": 1, "spot": tuesday.spot / monday.spot - 1}
    moved = monday.scenario(**move)
    surprise = tuesday.implied_vol(strikes, put[1]) - moved.implied_vol(strikes, put[1])
    skew, level = np.polyfit(np.log(strikes / tuesday.spot), surprise, 1)
    way = [monday, monday.scenario(days=1), moved]
    for vol in (level, lambda strike, _: level + skew * np.log(strike / tuesday.spot)):
        way.append(monday.scenario(**move, vol=vol))
    profit = np.diff([surface.price(*put) for surface in [*way, tuesday]])

# %% tags=["hide-input", "within-10%"]
if files:
    causes = ["Time", "Spot, with σ held", "Level", "Skew", "Unexplained"]
    table(
        ["Cause", "Profit"],
        [*zip(causes, cells(profit, "+.1f"), strict=True), ["**Total**", f"**{profit.sum():+.1f}**"]],
        f"The put's profit from 17 to 18 August, in index points. It was worth {monday.price(*put):.1f}, and the index "
        f"moved by {move['spot']:.1%}.",
        name="tab-month-profit",
    )
    assert move["spot"] < 0 and -profit[2:4].sum() > profit[1] / 2 > 0 and abs(profit[-1]) < 0.1 * profit.sum()
else:
    left_out("tab-month-profit")

# %% [markdown]
# {numref}`tab-month-profit` shows the failure of that delta on one day. The index fell, and with $\sigma$ held the put
# should have gained handsomely. But volatility did not rise as the model expected, so level and skew take back over
# half of that. Little is left unexplained, though we did fit the line to this very expiry. The split also depends on
# the order of the steps, so keep to one order.
#
# ## A barrier's vega by bucket
#
# A function for `vol` also gives {term}`vega` by bucket with no new calibration. Take a six-month down-and-out put,
# struck at the spot, whose {term}`barrier <barrier option>` is 15% lower. Split the expiries at three months. Split the
# strikes by a weight that fades from one bucket to the other between the barrier and the spot, since a step in the
# smile would be an {term}`arbitrage`. The four weights add up to one everywhere, so the four vegas must add up to the
# *parallel* one, for which every implied volatility moves alike. QuantLib prices the option, as in the chapter on
# pricing.

# %% tags=["hide-input"]
if files:
    ql.Settings.instance().evaluationDate = ql.Date.from_date(tuesday.date)
    spot, expiry, kind = tuesday.spot, ql.Date(19, 2, 2027), ql.FdBlackScholesBarrierEngine
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Put, spot), ql.EuropeanExercise(expiry)
    barrier = ql.BarrierOption(ql.Barrier.DownOut, 0.85 * spot, 0, payoff, exercise)


# %%
def price(weight, points):
    surface = tuesday.scenario(vol=lambda *at: weight(*at) * points / 100)
    barrier.setPricingEngine(lvbook.quantlib_engine(surface, kind, expiry, check=False))
    return barrier.NPV()


def vega(weight):
    return (price(weight, 0.1) - price(weight, -0.1)) / 0.2


def bucket(late, ends):
    split, edges = tuesday.years("3M"), [0.85 * spot, spot]
    return lambda strike, time: ((time > split) == late) * np.interp(strike, edges, ends)


if files:
    buckets = np.array([[vega(bucket(i, ends)) for ends in np.eye(2)] for i in (0, 1)])
    parallel = vega(lambda strike, time: 1)

# %% tags=["hide-input", "within-10%"]
if files:
    table(
        ["Expiries", "Barrier and below", "Spot and above"],
        [[name, *cells(row, ".1f")] for name, row in zip(["Up to 3 months", "Later"], buckets, strict=True)],
        "The down-and-out put's gain on 18 August, in index points, for one point of implied volatility in each "
        f"bucket. The buckets add up to {buckets.sum():.2f}, and the parallel vega is {parallel:.2f}.",
        name="tab-month-vega",
    )
    assert abs(buckets.sum() / parallel - 1) < 0.02 and buckets[1, 0] < 2 * parallel < 0 < buckets[1, 1]
else:
    left_out("tab-month-vega")

# %% [markdown]
# The sum in {numref}`tab-month-vega` is right to within 2%, although it is a small difference between large numbers.
# As on [the invented chain](12-pricing.ipynb#vega-by-expiry-and-strike), the option loses from volatility near the
# barrier and gains from it near the strike. So a day like that of {numref}`tab-month-profit`, on which the skew moved,
# matters more to it than its parallel vega suggests.
#
# ## What we found
#
# Both of the paper's closing claims hold in these two calm weeks. Its surface moves by under half a point a day, about
# as much as one that fits the quotes closely. From yesterday's networks, a tenth of the steps gives as good a surface.
# Without Dupire's equation the surface wanders more, and reprices far worse.
#
# A steady surface is not a forecast. Whichever method made it, it priced the next day's quotes worse than unchanged
# implied volatilities did. The spline's delta with $\sigma$ held left twice Black's error. That is a finding about
# the local volatility model in one calm month, and not about the paper's method.
#
# ## Exercises
#
# **Exercise 1.** A warm run of no steps at all would have a daily change of nearly zero, and win
# {numref}`tab-month-change`. Which figures of this chapter would give it away?
#
# <details><summary>Solution</summary>
#
# Those in brackets in {numref}`tab-month-tomorrow`. A surface that ignores the new quotes reprices them no better than
# a stale one, and gets worse each day. Stability is a merit only among surfaces that fit.
#
# </details>
#
# **Exercise 2.** How much of the hedging result is due to a few days? Find the share of the squared error with $\sigma$
# held that comes from its three worst days, and the ratio to Black's without them.

# %% tags=["solution"]
worst = squares.nlargest(3, "local_vol")
rest = squares.drop(worst.index).mean()
ratio = np.sqrt(rest["local_vol"] / rest["smile"])
assert ratio > 1.3 and (hedges["move"][worst.index] > 0.01).all()
say(
    f"Three days make {worst['local_vol'].sum() / squares['local_vol'].sum():.0%} of it, and on each the index rose by "
    f"over 1%. Without them the ratio is {ratio:.1f}. So Black's delta still wins, but one large move weighs as much "
    "as weeks of small ones, and a few days of another kind could change the answer."
)
