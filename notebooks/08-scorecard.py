# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The scorecard
#
# **Which of the paper's figures and claims do we get back?**
#
# The paper holds up: training on Dupire's equation lowers its method's reprice error on all six data sets, and gives a
# truer volatility on the two where the truth is known. With the equation, we meet its reprice errors on the synthetic
# and DAX quotes. On SPX we do so under the paper's text, one of five settings that we tried, but not under those of its
# authors' network. On the four market sets, Dupire's formula on prices fitted without the equation does as well or
# better. The method beats the rivals' figures that the paper quotes, but against our own tuned versions it loses five
# comparisons of five by the PDE, and three by Monte Carlo.
#
# {numref}`tab-headline` has the figure on which the paper rests its case. The rest of this chapter gives the rules, and
# the evidence for each of those sentences.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np
import pandas as pd

import lvbook
from lvbook.baselines.tabulated import tabulate
from lvbook.display import findings
from lvbook.display.chapter import LABELS, Chapter, table
from lvbook.experiments import grid, published, scorecard
from lvbook.experiments.execute import Task, score
from lvbook.experiments.grid import DAX, SPX, SYNTHETIC, Run
from lvbook.experiments.scorecard import MARKETS, REPRICE, Score, below, paper_run, run_by
from lvbook.market import synthetic
from lvbook.paper.settings import RECIPES, Settings
from lvbook.pricing import pde
from lvbook.support.arrays import rms

book = Chapter(profile, seed, lambda_dup, retrain, output)
card = book.scorecard

# %% tags=["hide-input"]
table(
    *findings.headline(card),
    "Reprice RMSE at λ = 1. The *printed* figures are by Monte Carlo. The authors' published networks and our runs are "
    "repriced by the PDE. Ours are a mean with its range, and *reproduced* means within a factor of 1.25 of the "
    "printed figure. SPX has two recipes, from five settings that we tried with its test score in view. The authors' "
    "3 × 6 network has [a hole](04-synthetic.ipynb#the-hole-before-the-first-maturity) that their table does not.",
    name="tab-headline",
)

# %% [markdown]
# ## The rules
#
# It is easy to judge a paper unfairly, by choosing a lucky run or a kind measure, so we state the rules and let code
# apply them. Every verdict here is computed from the {term}`stored runs <stored run>`, whatever parameters you give
# this notebook.
#
# Training is random, so no two runs give the same error, and we cannot ask for the published digits. Our figure is the
# {term}`RMSE` at the last step of training, averaged over three {term}`seeds <seed>`, as the paper's is. No seed and no
# step is ever chosen by its error. We call a published figure *reproduced* if ours is within a factor of 1.25 of it,
# allowing for the paper's rounding. Otherwise ours is *better* or *worse*.
#
# Beside each mean we give the range of its seeds. One setting beats another only if their ranges do not overlap, and
# otherwise the comparison is *undecided*.
#
# ## The figures
#
# We ran every setting of the paper's three tables from three seeds, which is 54 runs. Each is on the {term}`lattice`,
# under the {term}`recipe` that lies behind its table ({numref}`tab-recipes`). Six more follow the paper's text on SPX,
# where its authors' network does not.
#
# The tables print forty figures for the method in all, with other errors and other values of $\lambda$. They are in
# {numref}`tab-paper-1`, {numref}`tab-paper-2` and {numref}`tab-paper-3`, and {numref}`tab-verdicts` counts the
# verdicts.

# %% tags=["hide-input"]
figures, rows, words = card.figures(), [], ("reproduced", "better", "worse")
groups = [("Synthetic", "table1", ""), ("DAX", "table2", "")]
groups += [(f"SPX {label}", variant or "table3", variant) for variant, label in findings.SPX_RECIPES.items()]
for label, experiment, variant in groups:
    for tied in (True, False):
        runs = [run for run in grid.select([experiment]) if (run.lambda_dup > 0) == tied]
        settings = {(run.dataset, run.lambda_dup) for run in runs}
        found = [word for (name, _, weight), word in card.figures(variant).items() if (name, weight) in settings]
        passed = "{} of {}".format(*card.passes(runs))
        rows.append([f"{label}, λ {'>' if tied else '='} 0", *map(found.count, words), passed])
table(
    ["Figures", *map(str.capitalize, words), "Runs that pass the check"],
    rows,
    "How many of our means reproduce a printed figure, are better or are worse. The last column is lvbook's check.",
    name="tab-verdicts",
)

# %% [markdown]
# With the equation on, none of our synthetic or DAX figures is worse than the paper's. On SPX our fit error is worse
# under both recipes, and our reprice error under one. The authors' own SPX network is worse in both. With the equation
# off, several of ours are worse. Most of those depend heavily on their seeds, and if anything they make the equation's
# gain larger than the paper claims.
#
# {term}`The check <the check>` is a trader's standard, which the paper never claimed to meet. It asks for prices inside
# the spreads, and for two networks that agree closely with each other. Every synthetic run with the equation passes it.
# No market run of Algorithm 1 does, and nor does any market network of the authors'. To price and hedge, use the
# default method.

# %% tags=["remove-cell"]
worse = [(name, weight) for (name, _, weight), word in figures.items() if word == "worse"]
assert [name for name, weight in worse if weight > 0] == [SPX, SPX] and len(worse) > 5
assert [card.figures("text")[SPX, measure, 1] for measure in ("price_rmse", REPRICE)] == ["worse", "reproduced"]
for measure in ("price_rmse", REPRICE):
    assert scorecard.verdict(card.score(grid.AUTHORS[SPX], measure), published.FIGURES[SPX, measure, 1]) == "worse"
assert card.passes(run for run in grid.select(["table1"]) if run.lambda_dup) == (24, 24)
assert card.passes([*grid.select(["table2", "table3", "text"]), *(grid.AUTHORS[name] for name in MARKETS)])[0] == 0

# %% [markdown]
# ## The claims
#
# A paper's claims matter more than its digits. Each of them compares two things, so each can be tested as an
# inequality, once for every data set that it covers.

# %% tags=["hide-input"]
strike, maturity = np.linspace(4500, 7000, 51), np.linspace(0.125, 0.865, 38)[:, None]


def seeds_of(name, weight):
    return [book.stored_surface(Run(name, "paper", "lattice", weight, number)) for number in grid.SEEDS]


def movement(weight):
    vols = np.array([[surface.local_vol(strike, maturity) for surface in seeds_of(day, weight)] for day in DAX])
    return Score.of(rms(np.diff(vols[:, number], axis=0)) for number in grid.SEEDS)


def insensitive(name):
    sweep = [card.score(paper_run(name, weight)).value for weight in grid.LAMBDAS[1:]]
    return "yes" if max(sweep) < 2 * min(sweep) else "no"


def well_below(one, other):
    """One seed has no range, so a difference counts only if it is beyond the factor that "reproduced" allows."""
    return {"better": "yes", "reproduced": "undecided", "worse": "no"}[scorecard.verdict(Score.of([one]), other)]


def with_noise(measure):
    pairs = [[card.score(paper_run(SYNTHETIC[1], w, variant), measure) for w in (1, 0)] for variant in grid.NOISE]
    return [well_below(tied.value, free.value) for tied, free in pairs]


month = pd.json_normalize(book.benchmark("month")["runs"]).dropna(subset="change.mean").set_index("day")
chains = [rms(month.query(f"warm and lambda_dup == {weight}")["change.mean"]) for weight in (1, 0)]
moves = 100 * month.query("not warm and lambda_dup == 1")["change.mean_share"]
price_moves = 100 * month.query("not warm")["change.price_share"].dropna()[moves.index]
races = month.query("lambda_dup == 1").dropna(subset="race.cold")

claims = {
    "The equation lowers the reprice error": card.equation_lowers(),
    "It recovers the true volatility better": card.equation_lowers("vol_rmse", SYNTHETIC),
    "It smooths the market surfaces": card.equation_lowers("check.roughness", MARKETS),
    "It steadies the surface from day to day": [below(movement(1), movement(0)), well_below(*chains)],
    "On SPX it raises the fit error": [below(*(card.score(paper_run(SPX, w), "price_rmse") for w in (0, 1)))],
    "From noisy quotes it finds truer prices": with_noise("price_rmse"),
    "From noisy quotes it finds a truer volatility": with_noise("vol_rmse"),
    "No λ > 0 has twice the mean error of the best": [insensitive(name) for name in SYNTHETIC],
    "It beats the other methods, by the PDE": list(card.beats_rivals().values()),
    "It beats them by Monte Carlo": list(card.beats_rivals("reprice_rmse_mc").values()),
    "From day to day, σ moves less than prices": list(map(well_below, moves, price_moves)),
    "A warm start saves steps at an equal loss": list(map(well_below, races["race.warm"], races["race.cold"])),
}
table(
    ["The paper's claim", "Yes", "Undecided", "No"],
    [[claim, *(answers.count(word) for word in ("yes", "undecided", "no"))] for claim, answers in claims.items()],
    "The number of cases in which each claim holds. The first seven rows compare λ = 1 with λ = 0. Those on noise "
    "count its three sizes. The two on other methods compare Algorithm 1 with our Tikhonov grid on each DAX day, and "
    "with our SSVI and Gaussian process on SPX. SPX follows the authors' network. The last two count days of August "
    "2026, and the row on steadiness has DAX and that month. Noise and the month have one seed, so they ask for a "
    "factor of 1.25.",
    name="tab-claims",
)
assert claims["The equation lowers the reprice error"] == ["yes"] * 6
for place, day in enumerate(DAX):
    assert card.score(paper_run(day)).high < min(errors[place] for errors in published.DAX_BASELINES.values())
assert card.score(paper_run(SPX)).high < min(reprice for _, reprice in published.SPX_BASELINES.values())

# %% [markdown]
# The first row of {numref}`tab-claims` is the paper's central claim, and it holds on all six data sets. The two rows
# on other methods are a harder test than the paper's. Against the reprice errors that it quotes for them, our runs of
# Algorithm 1 win on every market, as it says. Against our own tuned programs they lose every time by the PDE. By Monte
# Carlo, which is the paper's measure, they win on two DAX days.
#
# The last two rows are the paper's closing claims, which [a month of SPX](14-month.ipynb) tests. Both hold. The surface
# moves by about 2% of its level in a day, and a {term}`warm start` reaches a cold run's loss in about a hundredth of
# the steps. But the days are few and calm.
#
# ## Against other methods
#
# Our {term}`baselines <baseline>` are our own short programs, and not those that the paper cites.
# {numref}`tab-baselines` says how they differ. Each has one option that matters. We chose it by the reprice error on a
# quarter of the training quotes, {term}`held out`, and then fitted all of them.
#
# :::{table} The baselines, by their names in `calibrate`.
# :name: tab-baselines
#
# | `method` | Our version |
# |---|---|
# | `tikhonov` | σ on a coarse grid, fitted through the PDE. Finite differences replace the trinomial tree |
# | `ssvi` | A formula for total variance, fitted to prices as one surface, with no refinement by maturity |
# | `gp` | A Matérn process on prices, with Black's formula as its mean and no constraints on its shape |
# | `andreasen-huge` | QuantLib's one-step interpolation, whose σ suits its own coarse steps. Not in the paper |
# | `vol-network` | The fast method's network at λ = 0, then Dupire's formula. An ablation of our own method |
# :::
#
# A volatility defines one set of prices, which the PDE and {term}`Monte Carlo` both approximate.
# {numref}`tab-scorecard-repricers` gives both, and includes lvbook's own two methods from the chapters that follow.

# %% tags=["hide-input"]
methods = ("paper", "tikhonov", "ssvi", "gp", "andreasen-huge", "spline", "fast")
lines = {LABELS[method]: [run_by(method, name) for name in grid.RECIPE_OF] for method in methods}
lines["Fast, equation off"] = [Run(name, "fast", "default", 0.0) for name in grid.RECIPE_OF]


def both(run):
    mark = "" if card.first(run, "simulation.agrees") else "**"
    return f"{card.first(run):.2f}<br>{mark}{card.first(run, 'reprice_rmse_mc'):.2f}{mark}"


shown = card.rows(run for runs in lines.values() for run in runs)
table(
    ["Method", *(LABELS[name].removeprefix("Synthetic ").removesuffix(" August") for name in grid.RECIPE_OF)],
    [[label, *map(both, runs)] for label, runs in lines.items()],
    "Reprice RMSE of each first seed: by the PDE above, and by Monte Carlo below. "
    f"The simulated prices have standard errors of {shown['reprice_stderr_mc'].min():.1f} to "
    f"{shown['reprice_stderr_mc'].max():.1f}, which add to a small RMSE. Bold marks a simulation that is more than "
    "three standard errors from the PDE.",
    name="tab-scorecard-repricers",
)
apart = shown[~shown["simulation.agrees"].astype(bool)]
assert set(apart["method"]) == {"tikhonov", "andreasen-huge"}
assert (apart["simulation.bias"] > 10 * apart["simulation.pde_shift"]).all()

# %% [markdown]
# The two repricers part only on the grids of volatilities, where those are rough. There the simulation is the one in
# error: halving its steps moves its prices over ten times as far as refining the PDE's grid does. A path takes each
# step at about the volatility where it starts, and jumps clean over a narrow ridge that the true process would feel.
#
# So the PDE is the better measure of what a surface implies, and Monte Carlo of what you would get by using it in a
# simulation. The paper measures by Monte Carlo, which rewards a smooth surface, and smoothness is a real merit of its
# method.
#
# ## Dupire's formula can beat Algorithm 1
#
# At $\lambda = 0$, Algorithm 1 gets its volatility from the second network, which has to learn it from the first. There
# is a more direct way. Take the very same price network, apply {term}`Dupire's formula` to it, and fill in from the
# neighbouring strikes wherever the formula fails. This is `method="price-network"`. It is an {term}`ablation` of
# Algorithm 1 and not another author's program, so we do not count it among the paper's rivals.
# {numref}`tab-formula` does this to each of our runs at $\lambda = 0$.

# %% tags=["hide-input", "within-5%"]
formula = {}
for name in grid.RECIPE_OF:
    if name in SYNTHETIC or book.quotes(name, f"Dupire's formula on {LABELS[name]}"):
        task = Task.of(paper_run(name))
        models = [tabulate(task.train, surface.model.time_value)[0] for surface in seeds_of(name, 0.0)]
        formula[name] = Score.of(score(lvbook.Surface.of(model, task.train), task)[REPRICE] for model in models)
table(
    ["Quotes", "λ = 0, its network", "λ = 0, the formula", "λ = 1"],
    [
        [LABELS[name], f"{card.score(paper_run(name, 0))}", f"{errors}", f"{card.score(paper_run(name))}"]
        for name, errors in formula.items()
    ],
    "Reprice RMSE by the PDE, as the mean of three seeds and their range.",
    name="tab-formula",
)

# %% [markdown]
# On SPX the formula is well ahead of Algorithm 1, and on DAX level or ahead. So where quotes are dense, the prices
# at $\lambda = 0$ are not bad. Their volatility is too rough for the second network to learn, and what the equation
# adds there is a price surface whose volatility it can. On the synthetic sets the formula is behind, and with 18 quotes
# far behind, because nothing but the equation says what prices do between them.

# %% tags=["remove-cell"]
ratio = {name: errors.value / card.score(paper_run(name)).value for name, errors in formula.items()}
assert ratio.get(SPX, 0) < 0.6 and all(0.75 < ratio.get(day, 1) < 1.05 for day in DAX)
assert SPX not in formula or below(formula[SPX], card.score(paper_run(SPX, 1, "text"))) == "yes"
assert ratio[SYNTHETIC[0]] > 10 and ratio[SYNTHETIC[1]] > 2

# %% [markdown]
# ## What counts against our own methods
#
# - **The fast method does about as well with the equation off**, as the last row of
#   {numref}`tab-scorecard-repricers` shows. Its accuracy comes from its coordinates and its optimiser. The equation
#   makes two of its four market surfaces much smoother.
# - **An old method is as good on SPX.** There the Tikhonov grid's RMSE matches both of ours. Its weakness is on DAX,
#   where it fits the corners in the quotes.
# - **The default is not the best by every measure.** On the DAX maturities that {numref}`tab-maturities` holds out,
#   the fast method does better than the spline method.
# - **Neither method is tested blind here.** We designed both with these six scores in view.

# %% tags=["remove-cell"]
pairs = list(zip(lines[LABELS["fast"]], lines["Fast, equation off"], strict=True))
assert {scorecard.verdict(card.score(off), card.score(on).value) for on, off in pairs} == {"reproduced"}
assert sum(card.first(off, "check.roughness") > 3 * card.first(on, "check.roughness") for on, off in pairs[2:]) == 2
assert all(card.first(run_by("tikhonov", SPX)) < 1.1 * card.first(run_by(ours, SPX)) for ours in ("fast", "spline"))
assert card.first(run_by("fast", DAX[0], "maturities")) < card.first(run_by("spline", DAX[0], "maturities"))

# %% [markdown]
# ## What the authors ran
#
# A paper cannot print every detail, and its authors have published their scripts and trained networks in [their
# repository](https://github.com/ameirtheshaa/LocalVolatility). lvbook shares no code with theirs. The scripts changed
# on 18 November 2024 (commit `d380258`), after the DAX networks had been trained (commit `a6f3b54`). So no one setting
# lies behind all three of the paper's tables. lvbook has a {term}`recipe` for each, which `recipe="table1"` and so on
# selects. {numref}`tab-recipes` lists them.

# %% tags=["hide-input"]
regions = {"rounded": "Quoted $k$ and $t$", "square": "Unit square", "strip": "Quoted $k$, all $t$"}
origins = {"table1": "Table 1, synthetic", "table2": "Table 2, DAX", "table3": "Table 3, SPX"}
origins |= {"text": "The paper as printed", "auto": "The default", "basic": "lvbook's plainest"}
rows = []
for recipe, origin in origins.items():
    chosen = Settings(**RECIPES[recipe])
    slow_start = f"{chosen.warm_up:,} steps" if chosen.warm_up else "None"
    rows.append([f"`{recipe}`", origin, f"`{chosen.ansatz}`", regions[chosen.domain], slow_start])
table(
    ["Recipe", "For", "Ansatz", "Points drawn from", "Slow start"],
    rows,
    "The settings behind each of the paper's tables, and lvbook's own. During a slow start, the volatility network "
    "learns at a tenth of the rate.",
    name="tab-recipes",
)

# %% [markdown]
# The evidence differs from row to row. A trained network is a good witness, because the equation's residual is small
# where it was trained and far larger outside.
#
# - **The paper's Table 1.** The region is that of the paper's text, and the rest is from the later script. That script
#   draws no point before the first maturity, but it has no repricer, so it cannot be the whole source of the table. We
#   infer the region, and [chapter 4](04-synthetic.ipynb#the-hole-before-the-first-maturity) shows why it matters.
# - **Its Table 2** comes from the earlier script and the stored networks. The ansatz and the points are as the paper
#   prints them.
# - **Its Table 3.** The stored networks match the quotes only under the `plain` ansatz, which no script has. They obey
#   the equation on the quoted ranges of $k$ and $t$, rounded outward to 0.01, and not beyond. We infer both settings
#   from that, as [chapter 6](06-spx.ipynb#the-collapse-on-the-unit-square) shows, and take the slow start from that
#   day's script.
#
# All three have some details on which the paper is silent, and `text` takes them from the authors' code too.
# Prices are divided by $S_0$ for calls, and by $K_{\max}$ for puts, before they enter a loss. The optimiser is Adam.
# There is a $\tanh$ layer before the residual blocks and one after, and only the second adds a constant vector, or
# *bias*. And each step draws 128 further points on each edge of the region.
#
# So `text` has the settings of `table2`. The default, `auto`, adds two choices that suit it to
# [a chain of your own](07-discussion.ipynb#a-chain-of-your-own). `basic` has no points on the edges, and its bias is on
# the first of those two layers.
#
# A paper of this size has other loose ends too, and none of those in {numref}`tab-loose-ends` undoes its idea.

# %% tags=["hide-input"]
points, curves = synthetic.grid(64, 64), synthetic.curves()
as_printed = synthetic.true_local_vol(points[0] * synthetic.SPOT, points[1])
edge = 3000 / curves.discount(1.5)
corner = pde.price(synthetic.true_local_vol, edge, 1.5, "call", forward=curves.forward, discount=curves.discount)
rows = [
    [
        "Synthetic σ",
        f"As printed, at the quotes it would lie between {as_printed.min():.3f} and {as_printed.max():.3f}. The code "
        "divides the asset's price by $S_0$, and so do we.",
    ],
    [
        "The call's ansatz",
        "The printed form is zero at $k = 1$. That suits DAX, whose networks used it. The synthetic market's true "
        f"price there is up to {corner:.1f}, so Table 1 must have used another form.",
    ],
    ["Batch normalisation", "The code never runs it in training mode, so it is a learned scale and shift, as ours is."],
    [
        "The weight $w$",
        "It divides by the payoff, which is zero on part of the initial line. There we take its upper limit.",
    ],
    [
        "The lemma",
        "The names of its conditions are swapped, it needs the equation, and its penalty hits exact puts. "
        "[The chapter on rescaling](02-rescaling.ipynb) shows each. We keep the printed form.",
    ],
    ["SPX dividends", "They are left out. [The SPX chapter](06-spx.ipynb) shows the effect."],
    ["DAX prices", "They are piecewise linear in the strike. [The DAX chapter](05-dax.ipynb) shows the effect."],
]
if test := book.quotes("spx-2019-test", "the size of the SPX test set"):
    found = f"The file has {len(test):,} quotes, to {test.maturity.max():.3f} years. The paper says 1,725, to 2.5."
    rows.append(["SPX test set", f"{found} We use the whole file."])
table(["Topic", "Finding"], rows, "The paper's text beside its code and data.", name="tab-loose-ends")

# %% [markdown]
# ## What we found
#
# The verdict is at the top of this page, and its sentences rest on {numref}`tab-claims`, {numref}`tab-headline` and
# {numref}`tab-formula`.
#
# The equation also filters noise, as the paper says. It matters most where quotes are few or noisy. Where they are
# dense, Dupire's formula on a network's prices can reprice as well or better. It steadies the surface over two weeks of
# SPX, though on the three DAX days the seeds leave that undecided. Both of the paper's closing claims hold in those
# weeks: the surface changes little from day to day, and yesterday's networks save most of the training.

# %% tags=["remove-cell"]
assert claims["It beats them by Monte Carlo"][: len(DAX)].count("yes") == 2
assert claims["It steadies the surface from day to day"] == ["undecided", "yes"]
assert claims["From day to day, σ moves less than prices"] == ["yes"] * 4 and 1.5 < rms(moves) < 2.5
assert claims["A warm start saves steps at an equal loss"] == ["yes"] * 4
assert (races["race.cold"] / races["race.warm"]).between(70, 150).all()
assert claims["From noisy quotes it finds a truer volatility"] == ["yes"] * 3

# %% [markdown]
# ## Exercises
#
# **Exercise 1.** A published error is 3.00. Our three seeds give 3.4, 3.9 and 4.7. What is the verdict? What would it
# be if we kept only the best seed?
#
# <details><summary>Solution</summary>
#
# The band ends at about 3.76. The mean, 4.0, is outside it, so ours is *worse*, though the range shows that the
# difference may be luck. The best seed alone would be *reproduced*. That one experiment can give either answer is the
# reason to fix the rule first.
#
# </details>
#
# **Exercise 2.** A surface reprices at 1 by the PDE and at 20 by Monte Carlo, with a standard error of 0.5. Will more
# paths help? What would you try before blaming the surface?
#
# <details><summary>Solution</summary>
#
# More paths only shrink the 0.5. Double the time steps, and refine the PDE's grid, and see which price moves. If it is
# the simulation's, the 20 is bias. The surface then does imply good prices, but is too rough to simulate at a sensible
# cost.
#
# </details>
#
# **Exercise 3.** How much does {numref}`tab-headline` depend on having three seeds? Judge its first six rows from each
# seed alone, with `card.first(run)`, `card.target(name)` and `scorecard.verdict`. A run is
# `Run(name, profile="lattice", seed=number)`, and a single figure `x` is `Score.of([x])`.


# %% tags=["solution"]
def alone(name, number):
    error = card.first(Run(name, profile="lattice", seed=number))
    return f"{error:.2f}, {scorecard.verdict(Score.of([error]), card.target(name))}"


table(
    ["Quotes", *(f"Seed {number}" for number in grid.SEEDS)],
    [[LABELS[name], *(alone(name, number) for number in grid.SEEDS)] for name in grid.RECIPE_OF],
    "SPX follows the authors' network. A single seed has no range, so its verdict looks more certain than it is.",
)
