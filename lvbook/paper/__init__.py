"""Algorithm 1 of Wang, Shaa, Privault and Guet."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["network", "settings", "train"])
