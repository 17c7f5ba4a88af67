# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # DAX calls, August 2001
#
# **Does the equation steady the surface from one day to the next, and how well can real quotes be repriced?**
#
# The data are about 217 calls on the DAX at five maturities, on each of three days, with $r = 0.04$. Nobody knows
# the true volatility now. Two tests remain: whether the surface gives the quotes back, and whether it looks the same
# tomorrow.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np

import lvbook
from lvbook import plots
from lvbook.arrays import rms
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import published
from lvbook.experiments.grid import DAX

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Three days

# %% tags=["hide-input", "nbval-ignore-output"]
surfaces = {weight: [book.surface(day, weight) for day in DAX] for weight in (lambda_dup, 0)}
strike, maturity = np.linspace(4500, 7000, 51), np.linspace(0.125, 0.865, 38)[:, None]
vols = {weight: np.array([one.local_vol(strike, maturity) for one in days]) for weight, days in surfaces.items()}
scale = plots.limits(*vols.values())
figure = plt.figure(figsize=(9.5, 3.1 * len(vols)))
for row, (weight, days) in enumerate(vols.items()):
    for column, (day, vol) in enumerate(zip(DAX, days, strict=True)):
        axes = figure.add_subplot(len(vols), 3, 3 * row + column + 1, projection="3d")
        plots.landscape(axes, strike, maturity, vol, scale)
        axes.set(title=f"{LABELS[day]}, $\\lambda_{{dup}} = {weight:g}$", zlim=(0, np.max(list(vols.values()))))
plt.show()
moves = {weight: 100 * rms(np.diff(days, axis=0)) for weight, days in vols.items()}
say(
    f"**Counterpart of the paper's Figure 6.** {book.origin}\n\n"
    "To put a number on stability, take the RMS change in σ from one day to the next over the region shown. "
    f"It is {moves[lambda_dup]:.1f} volatility points with the equation and {moves[0]:.1f} without."
)

# %% [markdown]
# ## Repricing
#
# The paper's test is to simulate the model under the calibrated volatility and compare the simulated prices with
# the quotes. We do that, and solve Dupire's equation as well, so that each repricer checks the other.

# %% tags=["nbval-ignore-output"]
quotes = book.quotes(DAX[0], "repricing by Monte Carlo")
if quotes:
    surface = surfaces[lambda_dup][0]
    simulated = lvbook.reprice(surface, quotes, engine="mc", seed=seed)
    solved = lvbook.reprice(surface, quotes, engine="pde")

# %% tags=["remove-input", "nbval-ignore-output"]
if quotes:
    say(
        f"On 7 August the RMSE is {rms(simulated['repriced'] - quotes.price):.2f} index points by Monte Carlo, "
        f"with a standard error of {rms(simulated['stderr']):.2f}, and {rms(solved['repriced'] - quotes.price):.2f} "
        f"by the PDE. The two differ by {rms(simulated['repriced'] - solved['repriced']):.2f}. Both ran live."
    )

# %% tags=["hide-input"]
runs, origin = book.experiment("table2")


def row(label, records, measure="reprice_rmse_pde"):
    return [label, *(spread(records.loc[records["dataset"] == day, measure]) for day in DAX)]


def printed(label, values):
    return [f"*{label}, published*", *(f"*{value:.2f}*" for value in values)]


rows = []
for weight in (1, 0):
    rows.append(row(f"Algorithm 1, λ = {weight}", runs[runs["lambda_dup"] == weight]))
    rows.append(row("… by Monte Carlo", runs[runs["lambda_dup"] == weight], "reprice_rmse_mc"))
    rows.append(printed(f"λ = {weight}", [published.FIGURES[day, "reprice_rmse_pde", weight] for day in DAX]))
for method, values in published.DAX_BASELINES.items():
    rows.append(row(LABELS[method], book.runs(method=method)))
    if len(tuned := book.runs(method=method, variant="tuned")):
        rows.append(row("… tuned", tuned))
    rows.append(printed(LABELS[method], values))
rows.append(row(LABELS["fast"], book.runs(method="fast")))
table(
    ["Reprice RMSE", *(LABELS[day].removeprefix("DAX ") for day in DAX)],
    rows,
    f"**Counterpart of the paper's Table 2**, in index points, by the PDE unless it says otherwise. {origin} "
    "The baselines and the [fast method](09-fast.ipynb) are stored runs too. Our baselines are not the cited "
    "authors' programs.",
)
full = book.runs(DAX[0], profile="paper")
say(
    "We also stored one run at the `paper` profile, with all 16,384 collocation points. For 7 August at λ = 1 it "
    f"reprices at {spread(full['reprice_rmse_pde'])} by the PDE and {spread(full['reprice_rmse_mc'])} by Monte Carlo. "
    f"Its two networks still disagree by {spread(full['gap_rmse'])} RMS, and it "
    f"{'passes' if full['check.passed'].all() else 'fails'} our [independent check](../manual/surfaces.md)."
)

# %% [markdown]
# ## Why the error stops near 2
#
# In the table, a grid with a Tikhonov penalty beats every network. To see why that is no victory, price the
# butterfly at each strike. Per unit of strike squared, it is the market's density.

# %% tags=["hide-input"]
if book.quotes(DAX[0], "the density of the quotes, and the trade between error and roughness"):
    zero = total = 0
    densities = {}
    for time, part in quotes.to_frame().groupby("maturity"):
        levels, slopes = part["strike"].to_numpy(), np.diff(part["price"]) / np.diff(part["strike"])
        near = abs(levels[1:-1] / quotes.spot - 1) <= 0.15
        zero, total = zero + (abs(np.diff(slopes))[near] < 1e-6).sum(), total + near.sum()
        densities[time] = levels[1:-1], 2 * np.diff(slopes) / (levels[2:] - levels[:-2]) / quotes.curves.discount(time)

    smooth = lvbook.calibrate(quotes, seed=seed)
    grids = [lvbook.calibrate(quotes, "tikhonov", penalty=penalty).metrics for penalty in (0.1, 1, 10, 100, 1000)]
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.3))
    time = quotes.maturity.min()
    left.vlines(densities[time][0], 0, densities[time][1], color="C1", label="Butterflies of the quotes")
    left.plot(strike, smooth.density(strike, time), label="Fast method")
    left.set(xlabel="Strike", ylabel="Density (per index point)", xlim=(4500, 7000), title="First maturity")
    left.legend(loc="upper left")
    for name, checks, style in (("Tikhonov, five penalties", grids, "o-C1"), ("Fast method", [smooth.metrics], "oC0")):
        right.semilogx([c["roughness"] for c in checks], [c["reprice_rmse_pde"] for c in checks], style, label=name)
    right.set(xlabel="Roughness (RMS second difference of σ)", ylabel="Reprice RMSE (index points)", ylim=0)
    right.legend()
    plt.show()
    say(
        f"Computed live for 7 August. Within 15% of the spot, {zero} of {total} butterflies cost exactly nothing: the "
        "prices are straight lines between a few strikes, and their density is a row of spikes. A smooth density "
        f"cannot follow it. The fast method stops at {smooth.metrics['reprice_rmse_pde']:.1f}. The grid reaches "
        f"{grids[0]['reprice_rmse_pde']:.1f}, with a surface whose roughness is "
        f"{np.log10(grids[0]['roughness'] / smooth.metrics['roughness']):.0f} orders of magnitude higher."
    )

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
means = runs.groupby("lambda_dup")["reprice_rmse_pde"].mean()
theirs = {weight: np.mean([published.FIGURES[day, "reprice_rmse_pde", weight] for day in DAX]) for weight in (0, 1)}
say(
    f"Averaged over the days, we reprice at {means[1]:.2f} with the equation and {means[0]:.2f} without. The "
    f"published means are {theirs[1]:.2f} and {theirs[0]:.2f}, from runs with many more collocation points. "
    "On these quotes an error near 2 is the cost of being smooth, and a much lower one means that the corners of "
    "the data have been fitted."
)
