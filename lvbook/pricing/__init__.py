"""The repricers, which take any local-volatility function and know no calibration method."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["differentiable", "monte_carlo", "pde"])
