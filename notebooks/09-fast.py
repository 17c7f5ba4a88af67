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
# The idea stays: a network for prices, a network for local volatility, and Dupire's equation between them at freshly
# drawn points. But Algorithm 1 spends most of its steps learning what we already know, such as the payoff's kink and
# the bounds of a price. We build those in, and then the problem is small enough for a much better optimiser.

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import lvbook
from lvbook import plots
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import truth
from lvbook.experiments.grid import DAX, SPX, SYNTHETIC, TUNING
from lvbook.fast import model, problem
from lvbook.market import synthetic

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Let Black's formula carry the shape
#
# Write $y = \log(K / F(T))$, and $v_0$ for a typical volatility at the money. The two networks, $u$ and $e$, give
#
# $$
# \sigma_{\rm imp} = v_0\,\exp u(y, T), \qquad \sigma_{\rm loc} = v_0\,\exp e(y, T),
# $$
#
# and Black's formula turns $\sigma_{\rm imp}$ into prices. The initial condition, both boundaries and put-call
# parity now hold exactly, and networks that output zero already describe a consistent flat surface.
#
# For the call $c$ over the discounted forward, Dupire's equation is
# $c_T = \tfrac12\sigma_{\rm loc}^2\,(c_{yy} - c_y)$. With $w = \sigma_{\rm imp}^2T$, both sides contain the vega,
# which cancels:
#
# $$
# \begin{gathered}
# (1 + 2Tu_T)\,\exp(u - e) = g\,\exp(e - u), \\
# g = (1 - yu_y)^2 - \tfrac14 w^2u_y^2 + w\,(u_{yy} + u_y^2).
# \end{gathered}
# $$

# %%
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

# %% [markdown]
# The factor $1 + 2Tu_T$ is the calendar condition, and $g$ the butterfly condition. Both sides are of order one
# everywhere, so the residual means as much for a cheap option as for a dear one.
#
# ## The rest of the recipe
#
# - **Bounded inputs.** The networks see moneyness in standard deviations, passed through $z / \sqrt{1 + z^2}$, and
#   the logarithm of time. Nothing depends on the size of the spot or of the volatility, and the wings level off.
# - **A market clock.** A weekend carries less variance than two working days, and a central bank's meeting more. So
#   time runs at its own rate between each two expiries. The equation keeps its form under a change of clock, and σ
#   gains a factor that jumps at the expiries. A penalty lets days run fast or slow, but not quarters.
# - **Least squares.** The residuals are the price errors, the equation, the curvature of $\sigma_{\rm loc}$ in
#   strike and its slope in time. Price errors are divided by the root of the spread, where there is one. `lambda_dup`
#   and `smoothness` scale the second and the last two.
# - **Levenberg-Marquardt** on both networks at once, with the geodesic acceleration of
#   [Transtrum and Sethna](../bibliography.md). Each row of the Jacobian depends on one point, so one backward pass
#   gives them all.
# - **Suspects.** A quote that misses both the fit and its neighbours, by many times the local noise, loses its weight.
# - **A measured stop.** The run ends when the loss, on points that are never fitted, stops falling.
#
# ## A live run
#
# These are the 200 Monte Carlo quotes of [chapter 4](04-synthetic.ipynb).

# %% tags=["nbval-ignore-output"]
surface = lvbook.calibrate(lvbook.dataset("synthetic-10x20"), seed=seed, lambda_dup=lambda_dup)
print(surface.summary())

# %% tags=["hide-input"]
strike, maturity = synthetic.grid(64, 64)
error = 100 * (surface.local_vol(strike, maturity) / synthetic.true_local_vol(strike, maturity) - 1)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2))
for name, label in (("fit", "Prices"), ("dup", "Equation"), ("smooth", "Roughness")):
    left.semilogy(surface.history["step"] + 1, surface.history[name], label=label)
left.set(xlabel="Step", ylabel="Loss (squared price scales)")
left.legend()
image = plots.heat_map(right, strike, maturity, error, (-30, 30), "RdBu_r")
figure.colorbar(image, ax=right, label="Error in volatility (%)", extend="both")
plt.show()
found = truth.errors(surface)
say(
    f"Live, with {2 * model.SIZE} weights in all, on the colour scale of chapter 4. Against the truth, the reprice "
    f"RMSE is {found['reprice_rmse_pde']:.2f} and the volatility RMSE {found['vol_rmse']:.3f}."
)

# %% [markdown]
# ## The leak
#
# The equation is enforced at sampled points, and a good optimiser will exploit whatever is not sampled. To show
# it, we draw the points only close to the money, and then compare the loss with the independent solve.

# %% tags=["nbval-ignore-output"]
from unittest.mock import patch

quotes = truth.exact("synthetic-10x20")
sound = lvbook.calibrate(quotes, seed=seed)
with patch.multiple(problem, NEAR=0.02, FAR=0.005):
    leaky = lvbook.calibrate(quotes, seed=seed)

# %% tags=["hide-input", "nbval-ignore-output"]
table(
    ["Points drawn", "Fit RMSE", "Equation's loss", "Reprice RMSE", "The check"],
    [
        [label, f"{one.metrics['fit_rmse']:.3f}", f"{one.history['dup'][-1]:.0e}"]
        + [f"{one.metrics['reprice_rmse_pde']:.3f}", "passed" if one.metrics["passed"] else "failed"]
        for label, one in (("Far into the wings", sound), ("Near the money only", leaky))
    ],
    "Live, on exact quotes.",
)

# %% tags=["remove-input"]
assert sound.metrics["passed"] and leaky.metrics["gap_rmse"] > 10 * sound.metrics["gap_rmse"]

# %% [markdown]
# Judged by its own fit and loss, the second run is as good as the first. Its volatility is wrong where no point
# fell, and only a solver that shares nothing with the training can tell. The same leak opens in Algorithm 1 when
# its points [skip the first weeks](08-scorecard.ipynb). This is why every calibration ends with that solve.
#
# ## Against the other methods
#
# Each baseline is a short module behind `method=`. Each had one option chosen by the reprice error on a quarter of
# the training quotes, held out, and was then fitted to all of them. The price network is shown both ways, because
# tuning did not help it.
#
# | Baseline | What it is | How it differs from the version that the paper cites |
# |---|---|---|
# | `ssvi` | Surface SVI with power-law curvature | Fitted to prices as one surface, with no refinement by slice |
# | `tikhonov` | σ on a coarse grid, fitted through the PDE | Finite differences in place of a trinomial tree |
# | `andreasen-huge` | QuantLib's one-step interpolation | Not in the paper. Its σ suits its own coarse steps |
# | `gp` | A Matérn process on prices, then Dupire's formula | No shape constraints. Black's formula is its mean |
# | `price-network` | Algorithm 1 at λ = 0, then the formula | Another network, and no bounds on σ |
# | `vol-network` | The fast method at λ = 0, then the formula | Our network and clock, with no penalty on σ |

# %% tags=["hide-input"]
names, methods = (*SYNTHETIC, *DAX, SPX), ("fast", "paper", "price-network", *TUNING)


def runs(name, method, variant=""):
    return book.runs(name, method, variant, **({"lambda_dup": 1} if method == "paper" else {}))


rows = [(LABELS[m], m, "") for m in methods]
rows.insert(methods.index("price-network") + 1, ("… tuned", "price-network", "tuned"))
table(
    ["Reprice RMSE", *(LABELS[name].removeprefix("Synthetic ") for name in names)],
    [[label, *(spread(runs(name, *run)["reprice_rmse_pde"]) for name in names)] for label, *run in rows],
    "Stored runs, with Algorithm 1 at the `laptop` profile and λ = 1. Synthetic errors are against the truth, SPX "
    "on the test set, and DAX on the fitted quotes.",
)
plain, tuned = (runs(None, "price-network", variant).set_index("dataset").loc[list(names)] for variant in ("", "tuned"))
change = tuned["reprice_rmse_pde"] / plain["reprice_rmse_pde"]
same = change[tuned["settings.lambda_arb"] == plain["settings.lambda_arb"]]
say(
    f"Tuning the price network's `lambda_arb` made it worse on {(change > 1).sum()} of the {len(names)} data sets. "
    f"Its last iterate is too noisy to tune on. In {len(same)} cases the default was chosen, so both rows have the "
    "same settings and seed. They ran on different machines, and their errors still differ by a factor of up to "
    f"{max(same.max(), 1 / same.min()):.1f}."
)
columns = ["check.formula_failures", "check.formula_points"]
counts = {label: runs(None, *run).reindex(columns=columns).sum() for label, *run in rows}
table(
    ["Method", "Points tried", "Dupire's formula fails"],
    [[label, f"{n:,.0f}", f"{bad:,.0f} ({bad / n:.1%})"] for label, (bad, n) in counts.items() if n],
    "Grid points in the quoted region, over the six data sets. The formula fails where σ is not real or is outside 1% "
    "to 500%. There σ is interpolated from its neighbours.",
)
figure, panels = plt.subplots(1, 3, figsize=(9.5, 3.6))
for axes, name in zip(panels, (SYNTHETIC[0], DAX[0], SPX), strict=True):
    for method, marker in zip(methods, "*osD^vP<", strict=True):
        found = runs(name, method)
        axes.loglog(
            found["cpu_seconds"], found["reprice_rmse_pde"], marker, ms=9 if marker == "*" else 6, label=LABELS[method]
        )
    axes.set(xlabel="Processor seconds", title=LABELS[name])
panels[0].set_ylabel("Reprice RMSE")
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plt.show()

# %% [markdown]
# ## What we found


# %% tags=["remove-input"]
def mean(name, method, measure="reprice_rmse_pde"):
    return runs(name, method)[measure].mean()


wins = []
for name in names:
    best = min(methods, key=lambda method: np.nan_to_num(mean(name, method), nan=np.inf))
    if mean(name, best) < 0.9 * mean(name, "fast"):
        ratio = float(f"{mean(name, best, 'check.roughness') / mean(name, 'fast', 'check.roughness'):.1g}")
        wins.append(f"\n- {LABELS[name]}: {LABELS[best]}, with about {ratio:,g} times the roughness.")
ahead = sum(mean(name, "fast") < mean(name, "paper") for name in names)
cost = mean(None, "paper", "cpu_seconds") / mean(None, "fast", "cpu_seconds")
say(
    f"The fast method reprices better than our runs of Algorithm 1 on {ahead} of the {len(names)} data sets, in "
    f"1/{cost:.0f} of the processor time. On {len(names) - len(wins)} it is within a tenth of the lowest error of "
    f"any method. {'It is clearly beaten on the rest:' if wins else ''}\n{''.join(wins)}"
)

# %% [markdown]
# ## Exercise
#
# Suppose that implied volatility depends on maturity alone. What does the equation say?
#
# <details><summary>Solution</summary>
#
# Then $g = 1$, and $\sigma_{\rm loc}^2 = \sigma_{\rm imp}^2\,(1 + 2Tu_T) = \partial w / \partial T$. Local variance
# is the forward variance, and it is positive exactly when total variance grows.
#
# </details>
