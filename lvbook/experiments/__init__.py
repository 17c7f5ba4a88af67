"""The declared grid of runs behind the book's tables, and how it is computed and stored."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, ["coverage", "grid", "rescore", "schedule", "scorecard", "truth"]
)
