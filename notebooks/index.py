# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Learning local volatility
#
# Option prices imply a volatility for every level of an asset and every date. Reading it off real quotes is
# notoriously unstable. [Wang, Shaa, Privault and Guet](../bibliography.md) steady it by training two neural
# networks, one for prices and one for volatility, until they satisfy Dupire's equation together.
#
# This book derives their method, runs it, and sets its results beside the published ones. It then rebuilds the idea
# so that it takes seconds on a laptop, and checks every surface with an independent solver. It is an independent
# companion, and not the authors' work.

# %% tags=["parameters", "remove-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["remove-cell"]
import matplotlib.pyplot as plt

from lvbook import plots
from lvbook.chapter import LABELS, Chapter, say, spread, table
from lvbook.experiments import published
from lvbook.experiments.grid import DAX, SPX, SYNTHETIC, Run

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% tags=["remove-input"]
plots.local_vol(plt.figure(figsize=(9, 3.6)), book.stored_surface(Run(DAX[0], "fast", "default")))
plt.show()
say("The local volatility of the DAX on 7 August 2001, from a stored run of the fast method.")
table(
    ["Reprice RMSE", "*The paper, published*", "Its method, run here", "The fast method"],
    [
        [
            LABELS[name],
            f"*{published.FIGURES[name, 'reprice_rmse_pde', 1]:.2f}*",
            spread(book.runs(name, lambda_dup=1)["reprice_rmse_pde"]),
            spread(book.runs(name, "fast")["reprice_rmse_pde"]),
        ]
        for name in (*DAX, SPX, *SYNTHETIC)
    ],
    "The error, in units of price, when options are priced afresh under the calibrated volatility. Ours are stored "
    "runs: the mean over seeds, ± half their range. We ran the paper's method at the "
    "`laptop` profile, with a thirty-second of its collocation points.",
)

# %% [markdown]
# ## Where to start
#
# | If you want to | Go to |
# |---|---|
# | Calibrate your own option chain | [Install](../manual/install.md), then [Your own quotes](10-your-quotes.ipynb) |
# | Learn the mathematics | [Local volatility and Dupire's equation](01-dupire.ipynb), and read on |
# | Know whether the paper holds up | [The scorecard](08-scorecard.ipynb) |
# | See what makes it fast | [The fast method](09-fast.ipynb) |
# | Change a number and run a chapter again | [Running the notebooks](../manual/notebooks.md) |
