# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Runs and versions
#
# The book's tables come from calibrations that are stored with it, because together they take many hours. This page
# says which there are, and what they were computed with.

# %% tags=["parameters", "hide-cell"]
profile = "lattice"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import json

from lvbook.display.chapter import LABELS, Chapter, checkout, say, table
from lvbook.experiments import grid, store
from lvbook.experiments.execute import hardware, versions

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Stored runs
#
# `lvbook reproduce --out data/runs` computes every run of {numref}`tab-stored` that is declared and not stored. To
# compute one again, remove its folder first. On another processor a long run of Algorithm 1 starts alike, drifts apart,
# and can end as far away as another seed would.

# %% tags=["hide-input"]
records, rows = store.table(book.stored), []
for name, runs in grid.STORED.items():
    done = records[records.index.isin([run.name for run in runs])]
    rows.append([f"`{name}`", len(runs), len(done), f"{done['cpu_seconds'].sum() / 60:.1f}"])
table(
    ["Experiment", "Declared", "Stored", "Processor minutes"],
    rows,
    f"The experiments, computed with TensorFlow {', '.join(records['versions.tensorflow'].dropna().unique())} on "
    f"{', '.join(records['hardware.processor'].unique())}. `authors` scores their networks, and trains nothing. "
    "The price networks among the `baselines` are the runs at λ = 0, so their time is counted twice.",
    name="tab-stored",
)
missing = [f"\n- `{run.name}`" for run in grid.select() if run.name not in records.index]
say("These runs have not been computed yet:\n" + "".join(missing) if missing else "Every declared run is stored.")

# %% [markdown]
# ## Every seed
#
# The chapters give means and ranges. {numref}`tab-seeds` has the reprice errors behind them.

# %% tags=["hide-input"]
settings = {}
for name in ("table1", "table2", "table3", "text", "fast"):
    for run in grid.EXPERIMENTS[name]:
        data = ", ".join(filter(None, [LABELS[run.dataset], run.variant]))
        key = LABELS[run.method], data, f"{run.lambda_dup:g}"
        settings.setdefault(key, []).append(f"{records['reprice_rmse_pde'].get(run.name, float('nan')):.3f}")
table(
    ["Method", "Data", "λ", *(f"Seed {number}" for number in grid.SEEDS)],
    [[*key, *errors] for key, errors in settings.items()],
    "Reprice RMSE by the PDE. Algorithm 1 is at the `lattice` profile. Each run's `metrics.json` has its other errors.",
    name="tab-seeds",
)

# %% [markdown]
# ## This build

# %% tags=["hide-input", "nbval-ignore-output"]
machine = hardware()
found = f"{machine['processor']}, with {machine['cores']} cores and {machine['gpus']} GPUs"
table(["Package", "Version"], versions().items(), f"What these pages were built with, on {found}.", name="tab-versions")
stamps = [path for path in sorted((checkout() / "book" / "chapters").glob("*.json")) if path.stem != "status"]
table(
    ["Notebook", "Seconds"],
    [[f"`{path.stem}`", f"{json.loads(path.read_text())['seconds']:.0f}"] for path in stamps],
    "The time that each notebook took on one thread, when it was last executed.",
    name="tab-notebook-times",
)
