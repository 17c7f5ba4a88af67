"""Quotes, curves, Black's formula and the named data sets. Nothing here knows a user's file layout."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["black", "generated", "synthetic"])
