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
# The rule is fixed, and the verdicts are computed. Take our mean over the stored seeds. It is *better* below 0.8 of
# the published figure, *worse* above 1.25 of it, and *reproduced* in between. The published figure is first given
# the benefit of its rounding, 0.005 either way. We use the last iterate of every seed, and choose nothing by its
# error. [Runs and versions](status.ipynb) lists each seed.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np
import pandas as pd

from lvbook.arrays import rms
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import published, truth
from lvbook.experiments.grid import DAX, LAMBDAS, SPX, SYNTHETIC, Run
from lvbook.market import synthetic
from lvbook.paper import network
from lvbook.pricing import pde

book = Chapter(profile, seed, lambda_dup, retrain, output)


# %%
def verdict(ours, printed):
    if np.isnan(ours):
        return "not run"
    if ours < 0.8 * (printed - 0.005):
        return "better"
    return "worse" if ours > 1.25 * (printed + 0.005) else "reproduced"


# %% [markdown]
# ## The figures


# %% tags=["hide-input"]
def mean(name, measure, weight):
    return book.runs(name, lambda_dup=weight)[measure].mean()


rows = []
for (name, measure, weight), printed in published.FIGURES.items():
    values = book.runs(name, lambda_dup=weight)[measure]
    ours = spread(values, 3 if measure == "vol_rmse" else 2)
    rows.append([LABELS[name], LABELS[measure], f"{weight:g}", f"*{printed:.2f}*", ours, len(values)])
    rows[-1].append(verdict(values.mean(), printed))
counts = pd.Series([row[-1] for row in rows]).value_counts()
table(
    ["Data", "RMSE", "λ", "*Published*", "Ours", "Seeds", "Verdict"],
    rows,
    f"Stored runs at the `laptop` profile: {book.coverage('table1', 'table2', 'table3')}. ± is half the range.",
)

# %% [markdown]
# ## The claims
#
# A claim *holds* if its inequality is true of our means in every case listed.

# %% tags=["hide-input"]
REPRICE = "reprice_rmse_pde"


def claim(text, rule, pairs):
    pairs = np.array(pairs, float)
    known = pairs[~np.isnan(pairs).any(axis=1)]
    true = int((known[:, 0] < known[:, 1]).sum())
    outcome = "not run" if not len(known) else "holds" if true == len(known) else "in part" if true else "does not hold"
    return [text, rule, f"{true} of {len(known)}", outcome]


def movement(weight):
    strike, maturity = np.linspace(4500, 7000, 51), np.linspace(0.125, 0.865, 38)[:, None]
    days = [book.stored_surface(Run(day, lambda_dup=weight)).local_vol(strike, maturity) for day in DAX]
    return rms(np.diff(days, axis=0))


def roughness(name, weight):
    return mean(name, "check.roughness", weight)


sweeps = [pd.Series([mean(name, REPRICE, weight) for weight in LAMBDAS[1:]]) for name in SYNTHETIC]
markets = (*DAX, SPX)
claims = [
    claim("The equation lowers the reprice error", "λ = 1 below λ = 0, on each data set",
          [[mean(name, REPRICE, weight) for weight in (1, 0)] for name in (*SYNTHETIC, *markets)]),
    claim("It recovers the volatility better", "λ = 1 below λ = 0, on each synthetic set",
          [[mean(name, "vol_rmse", weight) for weight in (1, 0)] for name in SYNTHETIC]),
    claim("The value of λ > 0 matters little", "Worst reprice error under twice the best",
          [[sweep.max(), 2 * sweep.min() if sweep.count() > 1 else np.nan] for sweep in sweeps]),
    claim("It steadies the surface over days", "Daily RMS change, first seed", [[movement(1), movement(0)]]),
    claim("It smooths the surface", "Roughness, on each market set",
          [[roughness(n, 1), roughness(n, 0)] for n in markets]),
    claim("On SPX it costs interpolation error", "λ = 0 below λ = 1", [[mean(SPX, "price_rmse", w) for w in (0, 1)]]),
    claim("It reprices better than other methods", "Below each of our runs of the methods in Tables 2 and 3",
          [[mean(name, REPRICE, 1), book.runs(name, method, None)[REPRICE].min()] for name in markets
           for method in (published.SPX_BASELINES if name == SPX else published.DAX_BASELINES)]),
]  # fmt: skip
table(["The paper's claim", "Rule", "Cases", "Verdict"], claims)

# %% [markdown]
# The last claim meets a harder test here than in the paper. Our [baselines](09-fast.ipynb) are our own versions, and
# most reprice far better than the published ones, while our Algorithm 1 is the small one.
#
# ## Why figures differ
#
# Four things separate our runs from the paper's, and we can measure some of them.


# %% tags=["hide-input"]
def variant(name, which):
    return spread(book.runs(name, variant=which, lambda_dup=1)[REPRICE])


full, dax = book.runs(DAX[0], profile="paper"), book.runs(DAX[0], lambda_dup=1)
noise = (dax["reprice_stderr_mc"] * np.sqrt(dax["paths"] / 10_000)).mean()
history = book.stored_surface(Run(SPX)).history
late = np.sqrt(history["fit"][history["step"] > 0.9 * history["step"].max()])
first = book.runs(method=None, seed=0, profile="laptop").query("dataset in @markets")
one_way = first.groupby(first["method"].where(first["lambda_dup"] == 0, "tied"))[REPRICE].mean()
target = published.FIGURES[DAX[0], REPRICE, 1]
say(
    f"""
1. **Fewer collocation points.** The `laptop` profile draws 512 at each step where the paper draws 16,384. On DAX
   7 August it reprices at {spread(dax[REPRICE])}. At the full size we get {spread(full[REPRICE])}, and the published
   figure is *{target:.2f}*. That is one seed on one day, so it suggests the cause of our gap and does not prove it.
2. **The last iterate is noisy.** Over the last tenth of our first SPX run, the root of $L_{{\\rm fit}}$ varies by a
   factor of {late.max() / late.min():.1f}. A single seed can land on either side of a verdict.
3. **The repricer.** We solve the PDE. The authors' scripts simulate 10,000 paths. Even with our antithetic pairs and
   control variate, that many would leave a standard error of {noise:.1f} on DAX, which adds to an RMSE.
4. **The time before the first maturity.** The authors' scripts draw points only over the quoted range of $t$. When we
   do that (`domain="quoted"`), nothing ties σ down before the first quote, and the reprice error is
   {variant(DAX[0], "quoted")} on DAX 7 August and {variant(SYNTHETIC[1], "quoted")} on the 10 × 20 set. Drawing from
   $t = 0$, as the paper's text does, gives {variant(DAX[0], "")} and {variant(SYNTHETIC[1], "")}. So that is our
   default. We do not know why the authors' runs escape this.

On market quotes at λ = 0, the weak part of our runs is the volatility network. Over the four data sets, the first
seeds reprice at {one_way["paper"]:.1f} on average. Put the very same price networks through Dupire's formula, filling
in where it fails, and they reprice at {one_way["price-network"]:.1f}, against {one_way["tied"]:.1f} at λ = 1. What
the equation mostly gains here is therefore a price surface whose volatility the second network can learn.
"""
)

# %% [markdown]
# ## Where the text, the code and the data disagree
#
# A paper of this size has loose ends, and none of these undoes its idea. We have not read the authors' code: what
# we say of it comes from notes made by comparing it with the paper. The numbers below are computed here.

# %% tags=["hide-input"]
strike, maturity = synthetic.grid(64, 64)
as_printed = synthetic.true_local_vol(strike * synthetic.SPOT, maturity)
as_used = synthetic.true_local_vol(strike, maturity)
exact = truth.exact_quotes(2, 2)
edge = float(exact.curves.forward(1.5)) * 3
corner = pde.price(
    synthetic.true_local_vol, edge, 1.5, "call", forward=exact.curves.forward, discount=exact.curves.discount
)
stored = sum(network.SIZES) + 2 * len(network.SCALES) * network.WIDTH
rows = [
    [
        "Synthetic σ",
        f"With $x$ the asset price, as printed, σ would stay between {as_printed.min():.3f} and "
        f"{as_printed.max():.3f}. With $x = S / S_0$ it runs from {as_used.min():.2f} to {as_used.max():.2f}.",
        "$S / S_0$",
    ],
    [
        "Ansatz",
        f"The printed call is zero at $k = 1$, where the true price at the last maturity is {corner:.1f}. It reprices "
        f"the 10 × 20 set at {variant(SYNTHETIC[1], 'printed')}, and the released form at {variant(SYNTHETIC[1], '')}. "
        "The released put has $K_{\\max}$ for $K$.",
        "Both, released by default",
    ],
    [
        "Network",
        f"The code adds a tanh layer before the blocks and one after. That makes {stored:,} stored numbers, counting "
        "the unused means and variances of batch normalisation, which acts as a scale and shift.",
        "As the code",
    ],
    ["Units", "The code divides prices by $S_0$ or $K_{\\max}$ before any loss.", "As the code"],
    ["Optimiser", "Adam, with the volatility network at a tenth of the rate for 2,000 steps.", "As the code"],
    ["Collocation", "The unit square in the text, the quoted ranges in the code.", "Quoted $k$, and $t$ from 0"],
    ["Weight", "It divides by the payoff, which is zero on part of the initial line.", "Takes its upper limit"],
    [
        "The lemma",
        "The names of the conditions are swapped, it needs the equation, and its penalty hits exact puts. "
        "[Chapter 2](02-rescaling.ipynb) shows each.",
        "As printed",
    ],
    ["SPX dividends", "Left out. [Chapter 6](06-spx.ipynb) shows the effect.", "Both"],
    [
        "DAX prices",
        "Piecewise linear in the strike. [Chapter 5](05-dax.ipynb) counts the zero butterflies.",
        "Unchanged",
    ],
]
if test := book.quotes("spx-2019-test", "the size of the SPX test set"):
    found = f"The file has {len(test):,} quotes, to {test.maturity.max():.3f} years. The paper says 1,725, to 2.5."
    rows.append(["SPX test set", found, "The whole file"])
table(["Topic", "Finding", "lvbook"], rows)

# %% [markdown]
# ## What we found

# %% tags=["remove-input"]
say(
    f"Of the {counts.sum()} published figures for Algorithm 1, "
    + ", ".join(f"{counts.get(word, 0)} are {word}" for word in ("reproduced", "better", "worse"))
    + (f", and {counts['not run']} are not run" if "not run" in counts else "")
    + f". Of the {len(claims)} claims, {sum(row[-1] == 'holds' for row in claims)} hold in every case and "
    f"{sum(row[-1] == 'in part' for row in claims)} in some. The central one, that the equation lowers the reprice "
    f"error, is true on {claims[0][2]} data sets."
)
