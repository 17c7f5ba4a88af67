# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # SPX puts, May 2019
#
# **Does the surface price options that it has never seen?**
#
# In the [last chapter](05-dax.ipynb) each surface was scored on the quotes that it was fitted to, which rewards fitting
# their noise. The remedy is to keep some quotes back. {cite:t}`chataigner2021` split one day's puts on the S&P 500
# index (SPX) into a *training set*, which a method is given, and a *test set* of nearly the same size, on which it is
# scored. The paper uses their split, with an interest rate of 2.3% and no dividends.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import numpy as np

import lvbook
from lvbook.display import findings, picture
from lvbook.display.chapter import LABELS, Chapter, figure, left_out, panels, say, table
from lvbook.experiments import grid, published
from lvbook.experiments.grid import SPX, Run
from lvbook.experiments.scorecard import REPRICE, paper_run, run_by, verdict
from lvbook.support.arrays import rms
from lvbook.surface.measures import dense_grid

book = Chapter(profile, seed, lambda_dup, retrain, output)
card, tied = book.scorecard, book.tied

# %% [markdown]
# ## With and without the equation
#
# As before, we run {term}`Algorithm 1` on the training set twice: with Dupire's equation in the price network's loss,
# and without it ($\lambda = 0$). {numref}`fig-paper-7` shows the two volatilities.

# %%
surfaces = {weight: book.surface(SPX, weight) for weight in (tied, 0)}

# %% tags=["hide-input", "within-10%"]
strike, maturity = np.linspace(1800, 3600, 91), np.linspace(0.055, 2.5, 60)[:, None]
vols = {weight: surface.local_vol(strike, maturity) for weight, surface in surfaces.items()}
for weight, vol in vols.items():
    axes = panels(projection="3d")
    picture.landscape(axes, strike, maturity, vol, picture.limits(*vols.values()))
    axes.set(title=f"λ = {weight:g}", zlim=(0, np.max(list(vols.values()))))
difference, axes = 100 * abs(vols[0] / vols[tied] - 1), panels()
image = picture.heat_map(axes, strike, maturity, difference, (0, 100), "magma_r")
axes.locator_params(nbins=5)
axes.figure.colorbar(image, label="Relative difference (%)", extend="max")
figure(
    "fig-paper-7",
    "Two volatilities from the same quotes, with the equation and without, and how far the second is from the first. "
    f"The median difference is {np.median(difference):.0f}%. {book.origin} This is the counterpart of the paper's "
    "Figure 7.",
)

# %% [markdown]
# ## The test set
#
# The test quotes can judge between them, in two ways. The {term}`fit error`, which the paper calls the interpolation
# error, compares them with the price network's own prices. The {term}`reprice error` compares them with prices computed
# from the volatility. These quotes also have a bid and an ask, which gives a natural standard: a price inside the
# {term}`spread` is one that nobody could trade against.

# %% tags=["within-10%"]
test = book.quotes("spx-2019-test", "the scores and smiles on the test set")
repriced, lines = {}, []
for weight, surface in surfaces.items() if test else ():
    fitted = surface.price(test.strike, test.maturity, "put")
    solved = lvbook.reprice(surface, test, "pde")["repriced"].to_numpy()
    fit, reprice = rms(fitted - test.price), rms(solved - test.price)
    lines.append(f"λ = {weight:g}: fit {fit:.1f}, reprice {reprice:.1f}")
    repriced[weight] = solved
print("\n".join(lines))

# %% tags=["hide-input"]
if test:
    default = lvbook.reprice(book.stored_surface(run_by("spline", SPX)), test, "pde")["repriced"].to_numpy()
    lines = {f"λ = {weight:g}": prices for weight, prices in repriced.items()} | {LABELS["spline"]: default}
    bid, ask = 100 * test.implied_vol(test.bid), 100 * test.implied_vol(test.ask)
    for axes, wanted in zip(panels(2), (0.25, 1.1), strict=True):
        expiry = test.maturity[abs(test.maturity - wanted).argmin()]
        shown = (test.maturity == expiry) & (abs(test.log_moneyness / expiry**0.5 + 0.15) < 0.25)
        axes.vlines(test.strike[shown], bid[shown], ask[shown], "0.2", lw=1.5, label="Bid to ask", zorder=3)
        for label, prices in lines.items():
            axes.plot(test.strike[shown], 100 * test.implied_vol(prices)[shown], lw=1, label=label)
        axes.set(xlabel="Strike", ylabel="Implied volatility (%)", title=f"{365 * expiry:.0f} days to expiry")
        axes.legend()
    figure(
        "fig-spx-smiles",
        "Test quotes at two maturities, and the smiles repriced from three volatilities: Algorithm 1 with and without "
        "the equation, and lvbook's default method. A good line passes through the short vertical bars.",
    )
    say(
        f"The median spread is {np.median(test.ask - test.bid):.2f} index points, so the bars in "
        "{numref}`fig-spx-smiles` are a demanding target. {numref}`tab-paper-3` scores every method against them."
    )
else:
    left_out("fig-spx-smiles")

# %% [markdown]
# The paper quotes four other methods on this split. {term}`SSVI` is a formula for implied variance with a few
# parameters. A *Gaussian process* is a flexible regression of prices on strike and maturity. The other two fit prices
# or implied volatilities with one neural network. Each of the four then gets its local volatility from
# {term}`Dupire's formula`. We run our own versions of the first two. We add two methods that fit a grid of
# volatilities, and lvbook's own [fast](09-fast.ipynb) and [spline](11-spline.ipynb) methods.
#
# Algorithm 1 appears under two {term}`recipes <recipe>`, because the authors' published SPX network does not follow the
# paper's text. `table3` has the settings that we infer from that network, and is the one in the figures above. `text`
# has the printed put, points on the whole unit square, and one learning rate for both networks. The text is silent on
# points along the square's edges, and on which layer has a bias, so there both recipes follow the authors' code.

# %% tags=["hide-input"]
runs, origin = book.experiment("table3")
measures, rows = ("price_rmse", REPRICE), []


def inside(records):
    return f"{records['reprice_inside_spread'].mean():.1%}"


recipes = {"table3": runs}
if set(runs["profile"]) == {"lattice"}:  # as the stored runs of the text are
    recipes["text"] = book.runs(SPX, variant="text")
for recipe, both in recipes.items():
    for weight, records in reversed(list(both.groupby("lambda_dup"))):
        label = f"Algorithm 1, λ = {weight:g}" + f", `{recipe}`" * (len(recipes) > 1)
        rows.append([label, *(findings.judged(records, one) for one in measures), inside(records)])
others = ("ssvi", "gp", "tikhonov", "andreasen-huge", "fast", "spline")
for method, run in [("published", grid.AUTHORS[SPX]), *((method, run_by(method, SPX)) for method in others)]:
    records = card.seeds(run)
    cells = [f"{records['price_rmse'].mean():.2f}", findings.both_ways(records)]
    if method in published.SPX_BASELINES:
        cells = [f"{cell}<br>*{error:.2f}*" for cell, error in zip(cells, published.SPX_BASELINES[method], strict=True)]
    rows.append([LABELS[method], *cells, inside(records)])
for method, label in (("price-network", "Network on prices"), ("vol-network", "Network on volatilities")):
    rows.append([label, *(f"*{error:.2f}*" for error in published.SPX_BASELINES[method]), ""])
table(
    ["Method", "Fit RMSE", "Reprice RMSE", "Inside the spread"],
    rows,
    "The counterpart of the paper's Table 3, in index points. *Printed* figures are in italics. "
    f"Algorithm 1 has our mean and its range, by the PDE. {origin} A pair of "
    "figures is by the PDE / by Monte Carlo, whose sampling noise adds to the smallest.",
    name="tab-paper-3",
)

# %% tags=["remove-input"]
ours, text = (card.score(paper_run(SPX, 1, variant)) for variant in ("", "text"))
printed, theirs = card.target(SPX), card.first(grid.AUTHORS[SPX])
assert [verdict(ours, printed), verdict(text, printed), verdict(ours, theirs)] == ["worse", "reproduced", "reproduced"]
assert text.low > 1.15 * printed and card.figures("text")[SPX, "price_rmse", 1] == "worse"
say(
    f"The printed reprice error at λ = 1 is {printed:.2f}. Under the text we get {text.value:.2f}, which is "
    f"*reproduced* by our rule of a factor of 1.25, though not by much. Under `table3` we get {ours.value:.2f}, which "
    f"is *worse*. That is close to the {theirs:.2f} of the network that it follows, and the authors' own record of "
    f"that network is {published.SAVED[SPX]:.2f}. The printed figure is a mean of three runs, of which we can see at "
    "most that one. Neither recipe reaches the printed fit error.\n\n"
    "We tried five settings with the test score in view: these two, the text with a slow start for the volatility "
    "network, and two other forms of the put on the quoted ranges. So allow for some luck in the better row. We show "
    "the text because it is the one setting that needs no choosing."
)

# %% [markdown]
# Now read across a row. Where the reprice error is far above the fit error, the method has good prices and a volatility
# that does not produce them. That {term}`gap` is what the paper sets out to close, and the equation narrows it. Then
# read down the reprice column. Several methods are within a fraction of a point of quotes that they never saw, so
# errors of several points are not noise in the quotes. {numref}`tab-baselines` says what each of the other methods is.
#
# ## The collapse on the unit square
#
# The paper's text draws its {term}`collocation points <collocation point>` on the whole unit square of $(k, t)$, and
# with the printed put that works. With the {term}`ansatz` of the authors' SPX network it fails. As
# {numref}`fig-collapse` shows, the volatility falls to zero and stays there.

# %% tags=["hide-input"]
regions = {"On the quoted ranges": paper_run(SPX), "On the unit square": grid.COLLAPSE}
axes, levels = panels(), np.linspace(1800, 3600, 91)
for label, run in regions.items():
    axes.plot(levels, book.stored_surface(run).local_vol(levels, 1.0), label=label)
axes.set(xlabel="Strike", ylabel="Local volatility at one year")
axes.locator_params(nbins=5)
axes.legend()
collapsed = book.stored_surface(grid.COLLAPSE)
assert collapsed.local_vol(collapsed.spot, 1.0) < 0.01
figure(
    "fig-collapse",
    "One stored run on each region. The second also has no slow start for the volatility network, since the paper's "
    f"text has none. It reprices at {card.first(grid.COLLAPSE):.0f}, as its options are worth little more than their "
    "intrinsic value.",
)

# %% [markdown]
# The likely cause is the conflict of [chapter 2](02-rescaling.ipynb). Where a put is deep in the money, the arbitrage
# penalty wants its price to rise with $t$. The equation allows that only where the price is convex. Where the network
# has made it concave, the residual is smallest at $\eta = 0$, and a softplus that has reached zero has almost no slope
# left by which to come back.
#
# The authors' network has not collapsed, and it tells us why. {numref}`fig-spx-residual` draws its residual over the
# whole square. A network that had been trained on all of it would obey the equation on all of it.

# %% tags=["hide-input"]
if authors := book.authors(SPX, "the residual of the authors' network"):
    from lvbook.paper import derivatives, losses
    from lvbook.support.backend import tf

    model, (k, t) = authors.model, np.meshgrid(np.linspace(0, 1, 101), np.linspace(0, 1, 201))
    points = tf.constant(np.c_[k.ravel(), t.ravel()], tf.float32)
    price_network, vol_network = (derivatives.layers_of(w, True) for w in (model.price_weights, model.vol_weights))
    jet = derivatives.price_jet(model, price_network, points, 1.0, 0.0)  # its ansatz does not use the forward
    residual = losses.dupire_residual(jet, points[:, 0], derivatives.network(vol_network, points))
    size = abs(residual.numpy()).reshape(k.shape)
    expiry, ends = authors.quoted[:, [0, 0]], authors.quoted[:, 1:]
    corners = model.points(authors.curves.log_moneyness(ends, expiry), expiry)
    (k0, t0), (k1, t1) = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    within = (k0 <= k) & (k <= k1) & (t0 <= t)
    assert rms(size[~within]) > 30 * rms(size[within])
    axes = panels(height=3.4)
    image = axes.pcolormesh(k, t, size, norm="log", vmin=1e-4, vmax=1, cmap="magma_r")
    axes.plot([k0, k0, k1, k1], [t1, t0, t0, t1], color="C0", lw=1.2)
    axes.set(xlabel="Scaled strike k", ylabel="Scaled maturity t")
    axes.figure.colorbar(image, label="Size of the residual", extend="both")
    figure(
        "fig-spx-residual",
        "The residual of Dupire's equation under the authors' SPX networks. The line bounds the quoted ranges. The RMS "
        f"residual is {rms(size[within]):.1g} inside it, and {rms(size[~within]):.1g} outside, where it comes from "
        "the low strikes and the earliest times.",
    )
else:
    left_out("fig-spx-residual")

# %% [markdown]
# From this we infer that their SPX run drew its points on the quoted ranges, as their script of that day does, and not
# on the unit square. Our `table3` does the same. The collapse was never theirs.
#
# ## A harder test
#
# {numref}`tab-paper-3` flatters every method, ours above all, for two reasons. The test quotes have the same maturities
# as the training quotes, and strikes that alternate with theirs. So the test asks only for interpolation across a small
# gap in strike, and says nothing of the time between expiries. And although no run was fitted to the test set, the fast
# and spline methods were designed with its score in view.
#
# A harder test keeps whole maturities back. We take the training set, remove every second maturity but keep the last,
# and score on the ones removed. {numref}`tab-maturities` does this for the methods that take seconds, on SPX and on one
# DAX day.

# %% tags=["hide-input"]
held, rows = grid.select(["maturities"]), []
for method, weight in dict.fromkeys((run.method, run.lambda_dup) for run in held):
    spx, dax = (Run(name, method, "default", weight, variant="maturities") for name in (SPX, grid.DAX[0]))
    label = LABELS[method] + ", equation off" * (method == "fast" and not weight)
    spx_errors, dax_errors = (findings.both_ways(card.rows([run])) for run in (spx, dax))
    rows.append([label, spx_errors, f"{card.first(spx, 'reprice_inside_spread'):.1%}", dax_errors])
table(
    ["Method", "SPX", "Inside the spread", LABELS[grid.DAX[0]]],
    rows,
    "Reprice RMSE at maturities that were held out, by the PDE / by Monte Carlo. Stored runs, of one seed.",
    name="tab-maturities",
)
easy, hard = run_by("spline", SPX), run_by("spline", SPX, "maturities")
best = card.rows(run for run in held if run.dataset == SPX).nsmallest(1, "reprice_rmse_pde").iloc[0]
say(
    f"The default method's error on SPX goes from {card.first(easy):.2f} between strikes to {card.first(hard):.2f} "
    f"between maturities, and its share inside the spread from {card.first(easy, 'reprice_inside_spread'):.1%} to "
    f"{card.first(hard, 'reprice_inside_spread'):.1%}. The lowest error of any method is "
    f"{best['reprice_rmse_pde']:.2f}. Quotes say how much variance builds up between two expiries, but not on which "
    "days, so every method has to guess that. SPX lists so many expiries that the gaps are still short. DAX has five, "
    "so only three are left to fit, and there the methods differ far more. Notice too that the RMSE and the share "
    "inside the spread rank the methods differently. The RMSE is ruled by the dearest options, whose spreads are wide."
)

# %% [markdown]
# ## The dividends that were left out
#
# The index pays dividends, so its {term}`forward` grows more slowly than $e^{rT}$. A model without them has its forward
# too high, and so its puts too cheap. Its only way to make them dearer is more volatility, most of all for puts with
# high strikes, where a small error in the forward is large beside the {term}`time value`.
#
# The data come with the day's rate and dividend curves, which `lvbook.dataset("spx-2019-train", dividends=True)` uses.
# {numref}`fig-spx-dividends` shows the default method both ways.

# %% tags=["hide-input"]
cases = {"No dividends": run_by("spline", SPX), "The day's curves": run_by("spline", SPX, "dividends")}
both_ways = {label: book.stored_surface(run) for label, run in cases.items()}
wrong, right = both_ways.values()
for axes, wanted in zip(panels(2), (0.35, 1.6), strict=True):
    expiry, low, high = right.quoted[abs(right.maturities - wanted).argmin()]
    levels = np.linspace(max(low, 0.7 * right.spot), high, 121)
    for label, surface in both_ways.items():
        axes.plot(levels, surface.local_vol(levels, expiry), label=label)
    axes.set(xlabel="Strike", ylabel="Local volatility", title=f"{expiry:.2f} years", ylim=0)
    axes.legend()
figure(
    "fig-spx-dividends",
    "Local volatility from the same quotes under two forwards, up to the highest quoted strike. The difference between "
    "the lines is a mistake in the forward, passing for volatility.",
)
levels, dates = np.broadcast_arrays(*dense_grid(right))  # these fill the quoted region, and no more
near = abs(levels / right.spot - 1) <= 0.2
within = {label: surface.local_vol(levels[near], dates[near]) for label, surface in both_ways.items()}
table(
    ["Curves", "Forward at 2 years", "Median σ", "Highest σ", "Test reprice RMSE"],
    [
        [
            label,
            f"{both_ways[label].forward(2):,.0f}",
            f"{np.median(within[label]):.3f}",
            f"{within[label].max():.2f}",
            f"{card.first(run):.2f}",
        ]
        for label, run in cases.items()
    ],
    "Stored runs of the default method. σ is taken within 20% of the spot, and only inside the quoted region.",
    name="tab-spx-dividends",
)
say(
    f"Over that region the two volatilities differ by {100 * rms(np.subtract(*within.values())):.1f} volatility points "
    "RMS. Yet in {numref}`tab-spx-dividends` both reprice the test set to within "
    f"{max(map(card.first, cases.values())):.2f}. A flexible surface absorbs a wrong forward, so a good reprice error "
    "does not vouch for the curves."
)

# %% [markdown]
# ## What we found
#
# The surface does price options that it has never seen, and the equation lowers its error on them. The paper's text
# reproduces the printed reprice error. The authors' network, and our runs that follow it, are worse. None is close to
# the spreads, and our tuned SSVI and Gaussian process reprice better, though the versions that the paper quotes do far
# worse.
#
# A smooth local volatility can do much better between quoted strikes, as the default method shows. Between quoted
# maturities it is inside fewer spreads, and that is the fairer guide to an option that is not listed.

# %% tags=["remove-cell"]
assert card.equation_lowers(datasets=[SPX]) == ["yes"]
assert text.high < card.score(paper_run(SPX, 0, "text")).low and card.first(run_by("ssvi", SPX)) < text.low
assert [card.beats_rivals()[SPX, rival] for rival in ("ssvi", "gp")] == ["no", "no"]
assert card.score(paper_run(SPX), "reprice_inside_spread").high < 0.5 < card.first(easy, "reprice_inside_spread")
assert card.first(hard, "reprice_inside_spread") < card.first(easy, "reprice_inside_spread")

# %% [markdown]
# ## Exercises
#
# **Exercise 1.** In the paper's Table 3, the Gaussian process has the lowest fit error of all and the highest reprice
# error. How can both be true?
#
# <details><summary>Solution</summary>
#
# The fit error looks at prices, and the reprice error at a volatility made from their first and second derivatives. A
# curve can pass very near every quote by bending sharply between them. Dupire's formula then divides by a second
# derivative that is mostly noise.
#
# </details>
#
# **Exercise 2.** Suppose that you leave out a dividend yield of 2%, with the index at 2,860. Estimate the error in the
# implied volatility of a one-year put at the money. Its delta is about $-0.5$, and its {term}`vega` about $0.4\,S_0$.
#
# <details><summary>Solution</summary>
#
# The forward is too high by about $0.02 \times 2860 = 57$, which makes the model's put too cheap by about 29. The vega
# is about 1,140, so it takes $29 / 1140$, or 2.5 volatility points, to make that up. A call would need as much *less*
# volatility. So with both kinds of option no surface could hide the error. Here there are only puts.
#
# </details>
#
# **Exercise 3.** Extrapolation is harder still. Calibrate to the training quotes of under a year, with the day's
# curves, and reprice the later ones. How does the error grow with the maturity?

# %% tags=["solution", "within-10%"]
if test:
    train = lvbook.dataset(SPX, dividends=True)
    early, later = train.select(train.maturity < 1), train.select(train.maturity >= 1)
    result = lvbook.reprice(lvbook.calibrate(early), later, engine="pde")
    misses = (result["repriced"] - result["price"]).groupby(result["maturity"]).apply(rms)
    say(
        f"The RMSE is {', '.join(f'{miss:.1f} at {expiry:.1f} years' for expiry, miss in misses.items())}. No quote "
        f"informs the volatility after {early.maturity.max():.2f} years, and an ever larger share of each option's "
        "variance comes from there."
    )
