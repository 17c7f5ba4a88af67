"""QuantLib, which is optional."""

from typing import Any

from lvbook.support.errors import InputError


def quantlib() -> Any:
    """The QuantLib module."""
    try:
        import QuantLib
    except ImportError:
        raise InputError("This needs QuantLib. Install it with: pip install QuantLib") from None
    return QuantLib
