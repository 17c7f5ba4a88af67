# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Benchmarks
#
# How close does lvbook come on real quotes, and what does it cost? `make benchmarks` measures everything on this page,
# and stores it in `benchmarks/results`. One set of defaults serves every row. The real chains are public downloads,
# calibrated as they came, and the spline method's constants were chosen with them in view.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np

from lvbook.display.chapter import LABELS, Chapter, say, table
from lvbook.experiments import coverage
from lvbook.experiments.grid import SPX

book = Chapter(profile, seed, lambda_dup, retrain, output)
found, speed, reading = (book.benchmark(name) for name in ("accuracy", "speed", "reading"))
NAMES = {
    SPX: "The paper's SPX",
    "cboe_new_spx": "SPX, Cboe 2026",
    "cboe_old_spx": "SPX, Cboe 2011",
    "datashop_spxw": "SPX, DataShop",
    "optionmetrics_spx": "SPX, OptionMetrics",
    "yfinance_spx": "SPX, yfinance",
    "cboe_xsp": "XSP",
    "cboe_spy": "SPY",
    "cboe_amd": "AMD",
    "yfinance_nvda": "NVDA",
}


def named(rows):
    """The rows in the order of NAMES, and then any others, each with its label."""
    labels = {key: next((label for start, label in NAMES.items() if key.startswith(start)), key) for key in rows}
    order = [*NAMES.values(), *rows]
    return [(labels[key], key, rows[key]) for key in sorted(rows, key=lambda key: order.index(labels[key]))]


def share(value):
    return "none" if value is None else f"{value:.1%}"


def seconds(value):
    return f"{value:.{2 if value < 1 else 1}f}\N{NO-BREAK SPACE}s"


# %% [markdown]
# ## Inside the spread
#
# Every price here comes from the PDE, given only the local volatility. {numref}`tab-bench-chains` has the default
# method. The first two shares are in sample. A quote that is {term}`held out` took no part in the fit.

# %% tags=["hide-input"]
table(
    ["Chain", "Quotes", "All", "Within 3 days", "Expiries held out", "Worst draw"],
    [
        [label, f"{row['quotes']:,}", share(row["inside"]), share(row["inside_soon"])]
        + [f"{min(row['expiries']):.0%} to {max(row['expiries']):.0%}"]
        + [share(min(row["draws"]))]
        for label, _, row in named(found["chains"])
    ],
    "The share of quotes inside their spread. Expiries are held out one in three, and the range is over the three ways "
    f"to do so. The last column is the worst of {len(found['chains'][SPX]['draws'])} drawn surfaces.",
    name="tab-bench-chains",
)
say(
    f"{sum(row['passed'] for row in found['chains'].values())} of the {len(found['chains'])} pass the check. The "
    f"largest saved surface, with its bands, takes {max(row['megabytes'] for row in found['chains'].values()):.1f} MB."
)

# %% [markdown]
# {numref}`tab-bench-strikes` holds out strikes. The rival joins the implied volatilities of each expiry's remaining
# quotes with straight lines. It does nearly as well as the spline when every other strike is given, so that test says
# little. Given every eighth strike, the spline is level on one chain and well ahead on the rest.

# %% tags=["hide-input"]
strikes = {
    label: [row["strikes"]["spline"]["pde"], row["strikes_by_lines"], row["eighth"]["spline"], row["eighth"]["lines"]]
    for label, _, row in named(found["chains"])
}
assert all(abs(half - lines) < 0.06 for half, lines, _, _ in strikes.values())
leads = sorted(eighth - lines for _, _, eighth, lines in strikes.values())
assert abs(leads[0]) < 0.01 and leads[1] > 0.03
table(
    ["Chain", "Every other: spline", "Every other: lines", "Every eighth: spline", "Every eighth: lines"],
    [[label, *map(share, row)] for label, row in strikes.items()],
    "The share of held-out quotes inside their spread, by the strikes that were given. With every eighth strike, each "
    "expiry's lowest and highest are given too, so that neither method extrapolates.",
    name="tab-bench-strikes",
)

# %% [markdown]
# ## Time
#
# {numref}`tab-bench-time` times the whole `lvbook calibrate` process: starting Python, reading, fitting, the check and
# the report. All times come from one run, so trust their ratios more than the seconds.


# %% tags=["hide-input"]
def timed(run, held):
    return f"{seconds(run['seconds'])}, {held['pde']:.0%}{'' if run['passed'] else ' (fails)'}"


table(
    ["Chain", "Spline method", "Fast method", "Times quicker"],
    [
        [label, *(timed(row[method], found["chains"][key]["strikes"][method]) for method in ("spline", "fast"))]
        + [f"{row['fast']['seconds'] / row['spline']['seconds']:.1f}"]
        for label, key, row in named(speed["chains"])
    ],
    "The time of each process, the share inside the spread with every other strike held out, and whether it fails "
    "the check. A time under ten seconds is the median of three. "
    f"{speed['hardware']['processor']}, {speed['hardware']['cores']} cores.",
    name="tab-bench-time",
)
rival, held = speed["andreasen_huge"], found["chains"][SPX]["strikes"]["andreasen-huge"]
say(
    f"QuantLib's Andreasen-Huge, cubic and in forward units, needs {seconds(rival['process'])} for the paper's SPX "
    f"quotes, with no check and no report. That is {rival['process'] / speed['chains'][SPX]['spline']['seconds']:.1f} "
    f"times our process. Its fit alone takes {rival['seconds'] / speed['refits'][SPX]['cold']:.0f} times as long as "
    f"ours. It puts {held['own']:.0%} of the held-out strikes inside the spread by its own prices, and "
    f"{held['pde']:.0%} when its local volatility is solved afresh, because that volatility suits only its own coarse "
    "steps.\n\n"
    "{numref}`tab-bench-refits` has the fit alone, after implied volatilities have moved by about 0.3% of their size, "
    "unevenly across strikes and maturities. The {term}`warm start` has the same stopping rule as the cold one."
)
table(
    ["Chain", "Cold", "Warm", "Times quicker", "With bands, over without"],
    [
        [label, *(f"{seconds(row[start])}, {row[f'{start}_inside']:.1%}" for start in ("cold", "warm"))]
        + [f"{row['cold'] / row['warm']:.1f}", f"{row['cold'] / row['no_bands']:.2f}"]
        for label, _, row in named(speed["refits"])
    ],
    "The time of the fit, and the share inside the spread. The last column is the ratio for a cold fit. A ratio under "
    "1 is the noise of the timer.",
    name="tab-bench-refits",
)

# %% [markdown]
# A real day moves further, and its expiries are a day nearer. In {numref}`tab-bench-days` each day of a month of SPX
# starts from the warm fit of the day before. A refit starts from the same day's cold fit, to test its convergence.

# %% tags=["hide-input"]
days = list(book.benchmark("refits")["days"].values())
starts = {"cold": "Cold", "warm": "From the day before", "refit": "Refit"}
total = {start: sum(day[start]["seconds"] for day in days) for start in starts}
lowest = [min(day[start]["loss"] for start in starts) for day in days]
above = {start: max(day[start]["loss"] / low - 1 for day, low in zip(days, lowest, strict=True)) for start in starts}
assert total["warm"] < total["cold"] and max(above.values()) < 0.1
table(
    ["Start", "Passed", "Median steps", "Processor time", "Loss above the lowest"],
    [
        [label, sum(day[start]["passed"] for day in days), f"{np.median([day[start]['steps'] for day in days]):.0f}"]
        + [seconds(total[start]), f"{above[start]:.1%}"]
        for start, label in starts.items()
    ],
    f"Calibrations of {len(days)} days, with their checks. The last column is for the worst day.",
    name="tab-bench-days",
)

# %% [markdown]
# ## Many days
#
# {numref}`tab-bench-history` times `calibrate_history` on a month of whole SPX chains, and on small invented days in
# one file. The days are independent, so they share out among workers. Each is written as it ends, so that memory does
# not grow with their number.

# %% tags=["hide-input"]
history = book.benchmark("history")
table(
    ["Source", "Days passed", "Workers", "Time", "A second call", "Main process", "A worker", "Disk"],
    [
        [label, f"{run['passed']} of {run['days']}", run["jobs"], seconds(run["seconds"]), seconds(run["again"])]
        + [f"{1000 * run[key]:,.0f}\N{NO-BREAK SPACE}MB" for key in ("main_gb", "worker_gb", "disk_gb")]
        for label, name in (("SPX", "month"), ("Invented", "invented"))
        for run in history[name]
    ],
    "The time of the whole process, and of a second call that finds nothing to do. Then the peak memory of the main "
    "process and of the largest worker, and the size of the folder.",
    name="tab-bench-history",
)
few, many = history["invented"]
assert all(many[key] < 1.25 * few[key] for key in ("main_gb", "worker_gb"))

# %% [markdown]
# ## Size
#
# {numref}`tab-bench-size` has invented American chains with dividends, each in a fresh process.

# %% tags=["hide-input"]
table(
    ["Quotes", "Maturities", "Reading", "Calibrating", "Memory", "Check"],
    [
        [f"{row['quotes']:,}", row["maturities"], seconds(row["read"]["seconds"]), seconds(row["fit"]["seconds"])]
        + [f"{1000 * row['fit']['gigabytes']:.0f} MB", "passes" if row["passed"] else "fails"]
        for row in (reading[size] for size in ("usual", "many_quotes", "many_maturities"))
    ],
    "A usual chain, then ten times the strikes, and then ten times the maturities. The memory is the peak.",
    name="tab-bench-size",
)
say(
    "These chains are made for timing, and their premiums ignore the skew, so the check may rightly object to them. "
    "The last is slow because each expiry's premiums take a solve of their own in every round."
)
few, many = speed["few_quotes"], speed["many_quotes"]
_, _, largest = max(named(speed["chains"]), key=lambda entry: entry[2]["spline"]["quotes"])
say(
    f"On a European chain, ten times the strikes takes {many['seconds'] / few['seconds']:.1f} times as long to "
    f"calibrate. The whole process on the largest real chain, of {largest['spline']['quotes']:,} quotes, peaks at "
    f"{1000 * largest['spline']['gigabytes']:.0f} MB. A file of 500,000 quotes is refused in "
    f"{seconds(reading['refusal']['seconds'])}."
)

# %% [markdown]
# ## Hard smiles
#
# These tables of volatilities come from the tests of QuantLib and of AQFED.jl, which take them from the literature.
# They have no spreads, and several allow an arbitrage, so that no surface can meet them exactly.


# %% tags=["hide-input"]
def errors(row, kind):
    return f"{row[f'{kind}mean']:.1f} / {row[f'{kind}worst']:,.0f}{'' if row['passed'] else ' (fails)'}"


SMILES = {
    "sx5e_2010_andreasen_huge": "SX5E 2010 (Andreasen, Huge)",
    "spx_1995_kahale": "SPX 1995 (Kahalé)",
    "dax_2002_sepp": "DAX 2002 (Sepp)",
    "dax_2002_smoothed": "DAX 2002, smoothed",
    "jaeckel_2014_case1": "Jäckel's case 1",
    "jaeckel_2014_case2": "Jäckel's case 2",
    "aapl_2013_10_28_4d": "AAPL 2013, 4 days",
    "tsla_2018_1m": "TSLA 2018, a month",
    "spx_2018_1m": "SPX 2018, a month",
    "spxw_2017_03_16_8d": "SPXW 2017, 8 days",
}
columns, rows = {"stated": "Spline, accuracy stated", "spline": "Spline", "fast": "Fast method"}, []
for name, row in found["smiles"].items():
    rows.append([SMILES.get(name, name), *(errors(row[key], "sound_") for key in columns)])
    if any(abs(row[key]["mean"] - row[key]["sound_mean"]) > 1 for key in columns):
        rows.append(["The same, every option", *(errors(row[key], "") for key in columns)])
table(
    ["Smile", *columns.values()],
    rows,
    "The mean / the worst error, in basis points of volatility. The stated accuracy is "
    f"{1e4 * found['smile_accuracy']:g} basis points, and the check then allows twice that.",
    name="tab-bench-smiles",
)
say(
    "{numref}`tab-bench-smiles` leaves out options that are worth less than about 10⁻⁸ of the forward, whose prices "
    "determine no volatility. Where that moves a mean by over a basis point, a second row counts every option that "
    "has a repriced volatility."
)

# %% [markdown]
# ## Bands
#
# [The spline chapter](11-spline.ipynb) measures the band's {term}`coverage` on seven expiries of 25 strikes, and under
# events, jumps and dividends. {numref}`tab-bench-coverage` repeats the first of those with other quotes.

# %% tags=["hide-input"]
LAYOUTS = {"wide": "Spreads × 4", "tight": "Spreads ÷ 4", "dense": "80 strikes", "sparse": "3 × 9 quotes"}
table(
    ["True volatility", *LAYOUTS.values()],
    [
        [label, *(f"{found['coverage'][layout][name]['within']:.0%}" for layout in LAYOUTS)]
        for name, label in coverage.LABELS.items()
    ],
    f"How often the 90% band holds the truth within the quoted region, over {found['repeats'] // 4} sets of noise.",
    name="tab-bench-coverage",
)
wings = [row["wings"] for row in found["chains"].values() if row["wings"] is not None]
say(
    "Beyond the quotes the band is often too narrow for real markets. We fitted each chain to its strikes within one "
    "standard deviation of the money, and looked at those up to three deviations out. There the band held the "
    f"volatility of the fit to the whole chain at {min(wings):.0%} to {max(wings):.0%} of the quotes, over "
    f"{len(wings)} chains. That fit has errors of its own, so the measure is a harsh one."
)

# %% [markdown]
# ## Reading American quotes
#
# {numref}`tab-bench-american` reads chains priced by QuantLib's American engine, whose rate, forwards and volatilities
# are known. Reading prices early exercise without a skew, and the last two rows show what that costs. A calibration
# prices it under the surface, which mends most of the error.

# %% tags=["hide-input"]
table(
    ["Market", "Rate (points)", "Forward (%)", "Volatility (points)"],
    [
        [
            name,
            *(" / ".join(f"{row[way][key]:.2f}" for way in ("read", "settled")) for key in ("rate", "forward", "vol")),
        ]
        for name, row in reading["accuracy"].items()
    ],
    "The worst errors over six expiries, with no flags: as read / after calibration.",
    name="tab-bench-american",
)
assert all(row["settled"]["rate"] < 0.3 for row in reading["accuracy"].values())

# %% [markdown]
# {numref}`tab-bench-quoted` prices real American options as they were quoted. The fit saw only the side of each strike
# that is out of the money, though the forwards were read from both.

# %% tags=["hide-input"]
table(
    ["Chain", "Fitted quotes", "Both sides", "Puts near the money"],
    [[label, *map(share, row.values())] for label, _, row in named(reading["real"])],
    "The share whose American price is strictly inside the spread, in sample. Both sides means every live quote, "
    "however deep or stale. The puts are those within 5% of the spot and beyond three months.",
    name="tab-bench-quoted",
)

# %% [markdown]
# ## The network methods

# %% tags=["hide-input"]
paper, fast = (speed[f"{method}_step_arithmetic"] / speed[f"{method}_step"] for method in ("paper", "fast"))
say(
    f"On {speed['hardware']['cores']} cores, a step of Algorithm 1 at the `paper` profile takes "
    f"{1000 * speed['paper_step']:.0f} ms by the clock. With plain nested tapes it takes "
    f"{speed['plain_step'] / speed['paper_step']:.1f} times as long, and its matrix products alone, at the "
    f"processor's best rate, would take {paper:.0%} of it. A step of the fast method takes "
    f"{1000 * speed['fast_step']:.0f} ms, of which its normal equations need {fast:.0%}."
)

# %% [markdown]
# ## The lattice
#
# {numref}`tab-bench-lattice` times a step of Algorithm 1 on DAX under its recipe. Both profiles take 30,000 steps, so
# their runs stand in the same ratio, apart from a few seconds to compile and to check.

# %% tags=["hide-input"]
lattice = book.benchmark("lattice")
cost = lattice["step"]
labels = {
    "paper": "`paper` profile",
    "lattice": "`lattice` profile",
    "arithmetic": "The lattice's matrix products alone",
}
table(
    ["One step", "Processor time", "In lattice steps"],
    [[label, f"{1000 * cost[key]:.1f} ms", f"{cost[key] / cost['lattice']:.2f}"] for key, label in labels.items()],
    f"Medians of seven turns on one thread of {lattice['hardware']['processor']}. The last row is the same number of "
    "products in NumPy. A step that costs about as much can only get cheaper with fewer points.",
    name="tab-bench-lattice",
)

# %% [markdown]
# Fewer points are a saving only if they add no noise. {numref}`tab-bench-variance` holds the weights still, draws the
# points afresh many times, and compares the scatter of the gradient. The gradient as a whole is quieter on the lattice.
# The exception is the volatility network early in training, when its residual has not yet gathered at the kink where
# the points are.

# %% tags=["hide-input"]
stages = {"early": f"After {lattice['early_steps']} steps", "trained": "Trained"}
ratios = [(name, stage, row) for name, rows in lattice["variance"].items() for stage, row in rows.items()]
assert all(row["both"] < 1 and row["price"] < 1 and (row["vol"] < 1 or stage == "early") for _, stage, row in ratios)
table(
    ["Quotes", "Weights", "Price network", "Volatility network", "Both"],
    [
        [LABELS[name], stages[stage], *(f"{row[key]:.2f}" for key in ("price", "vol", "both"))]
        for name, stage, row in ratios
    ],
    "The variance of the gradient on the lattice, over that on the paper's points, from {} and {} draws. ".format(
        *lattice["draws"]
    )
    + "So few draws leave each ratio uncertain by about a fifth. The lattice's constants were chosen with the DAX day "
    "in view, and not the 10 × 20 set.",
    name="tab-bench-variance",
)

# %% [markdown]
# ## Monte Carlo
#
# A simulation can be made as quick as you like by taking fewer paths, so the fair measure is the time to a given error.
# Ours is the {term}`standard error` that a million plain antithetic paths leave in the options of one DAX day.
# {numref}`tab-bench-paths` sets them beside lvbook's, which come from {term}`Sobol's points`. Both have the same
# scheme, control variate and estimate of bias.

# %% tags=["hide-input"]
paths = book.benchmark("repricer")
surfaces = {"network": "The paper's network", "spline": "The spline"}
arms = {"plain": "Plain antithetic", "matched": "Sobol, to that error", "default": "Sobol, by default"}
table(
    ["Surface", "Draws", "Paths", "Steps", "Standard error", "From the PDE", "Time"],
    [
        [surface, label, f"{run['paths']:,}", run["steps"], f"{run['stderr']:.3f}", f"{run['distance']:.3f}"]
        + [seconds(run["seconds"])]
        for name, surface in surfaces.items()
        for arm, label in arms.items()
        for run in [paths[name][arm]]
    ],
    f"Processor time to reprice the {paths['options']} options of 9 August 2001, with no GPU, as the mean of "
    f"{paths['seeds']} seeds. Errors are RMS, in index points. Each row chooses its own steps and estimates its bias.",
    name="tab-bench-paths",
)
gain = {name: paths[name]["plain"]["seconds"] / paths[name]["matched"]["seconds"] for name in surfaces}
for name in surfaces:
    plain, default = paths[name]["plain"], paths[name]["default"]
    assert gain[name] > 3 and default["stderr"] < plain["stderr"] and default["seconds"] < plain["seconds"] / 3
first, many, peer = paths["first_call"], paths["many_paths"], paths["network"]["quantlib"]
say(
    f"The same error comes {gain['network']:.0f} times sooner on the network, and {gain['spline']:.0f} times sooner on "
    "the spline. The rougher a volatility is, the less Sobol's points gain, because more of a price then depends on "
    "the single steps. They also gain least far from the money, where few paths end.\n\n"
    f"The first call in a process compiles the walk, and takes {seconds(first['seconds'])} on the network. Memory is "
    f"mostly TensorFlow's own: {first['gigabytes']:.1f} GB by default, and {many['gigabytes']:.1f} GB for "
    f"{many['paths']:,} paths.\n\n"
    "QuantLib's Monte Carlo prices one option in each run, with no control variate. For the last call at the forward, "
    f"under the network, its antithetic paths would need {peer['antithetic'] / 60:.0f} minutes to match our error. "
    f"Its Sobol points, which come with no error, would need {seconds(peer['sobol'])} for as many paths and steps as "
    "ours. Both times are scaled up from a shorter run."
)
