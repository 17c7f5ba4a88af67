# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Runs and versions

# %% tags=["parameters", "hide-cell"]
profile = "laptop"
seed = 0
lambda_dup = 1.0
retrain = False
output = "lvbook-runs"

# %% tags=["hide-cell"]
import json

from lvbook.chapter import LABELS, Chapter, checkout, say, table
from lvbook.experiments import grid, store
from lvbook.experiments.execute import hardware, versions

book = Chapter(profile, seed, lambda_dup, retrain, output)

# %% [markdown]
# ## Stored runs

# %% tags=["hide-input"]
records, rows = store.table(book.stored), []
for name, runs in grid.EXPERIMENTS.items():
    done = records[records.index.isin([run.name for run in runs])]
    rows.append([f"`{name}`", len(runs), len(done), f"{done['cpu_seconds'].sum() / 60:.0f}"])
table(
    ["Experiment", "Declared", "Stored", "Processor minutes"],
    rows,
    f"Computed with TensorFlow {', '.join(records['versions.tensorflow'].unique())} on "
    f"{', '.join(records['hardware.processor'].unique())}. "
    "Remove a run's folder, and `lvbook reproduce --out data/runs` computes it again. On another machine, a long run "
    "of Algorithm 1 starts alike, drifts apart, and can end as far away as another seed would.",
)

# %% [markdown]
# ## Every seed
#
# The chapters give means. These are the reprice errors behind them, by the PDE.

# %% tags=["hide-input"]
settings = {}
for name in ("table1", "table2", "table3", "fast"):
    for run in grid.EXPERIMENTS[name]:
        data = ", ".join(filter(None, [LABELS[run.dataset], run.variant]))
        key = LABELS[run.method], data, f"{run.lambda_dup:g}"
        settings.setdefault(key, []).append(f"{records['reprice_rmse_pde'].get(run.name, float('nan')):.3f}")
table(
    ["Method", "Data", "λ", *(f"Seed {number}" for number in grid.SEEDS)],
    [[*key, *errors] for key, errors in settings.items()],
    "Algorithm 1 is at the `laptop` profile. Each run's `metrics.json` has its other errors.",
)

# %% [markdown]
# ## This build

# %% tags=["hide-input", "nbval-ignore-output"]
machine = hardware()
say(f"{machine['processor']}, with {machine['cores']} cores and {machine['gpus']} GPUs.")
table(["Package", "Version"], versions().items())
stamps = [path for path in sorted((checkout() / "book" / "chapters").glob("*.json")) if path.stem != "status"]
table(
    ["Notebook", "Seconds"],
    [[f"`{path.stem}`", f"{json.loads(path.read_text())['seconds']:.0f}"] for path in stamps],
    "Each on one thread, when it was last executed.",
)
