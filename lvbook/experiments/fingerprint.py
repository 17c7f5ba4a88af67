"""Telling whether a run that was kept had the arguments that are given now."""

import hashlib
from collections.abc import Mapping
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

DEPTH = 8  # of functions that call functions, and of objects that hold objects


def fingerprint(value: Any) -> str:
    """Eight digits that change with `value`.

    A function counts with its code and the variables that it reads, but for lists, dicts and sets, where it may keep
    a log.
    """
    return hashlib.sha256(repr(_described(value, DEPTH)).encode()).hexdigest()[:8]


def _described(value: Any, depth: int) -> Any:
    inner = partial(_described, depth=depth - 1)
    if depth < 0 or isinstance(value, type | ModuleType):
        return getattr(value, "__name__", "")
    if isinstance(value, Mapping):
        return sorted((str(name), inner(entry)) for name, entry in value.items())
    if isinstance(value, tuple | list):
        return [inner(entry) for entry in value]
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_described(entry, depth) for entry in value.co_consts]
    if isinstance(value, FunctionType):
        read = [value.__globals__.get(name) for name in _names(value.__code__)]
        read += [cell.cell_contents for cell in value.__closure__ or ()]
        read = [inner(entry) for entry in read if not isinstance(entry, list | dict | set)]
        return _described(value.__code__, depth), inner([value.__defaults__, value.__kwdefaults__]), read
    if hasattr(value, "get_config"):  # of Keras
        return inner([type(value), value.get_config(), value.variables if hasattr(value, "layers") else ()])
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    return inner([type(value), vars(value)]) if getattr(value, "__dict__", None) else repr(value)


def _names(code: CodeType) -> list[str]:
    """The global names of a function, and of those inside it."""
    return [
        *code.co_names,
        *(name for inner in code.co_consts if isinstance(inner, CodeType) for name in _names(inner)),
    ]
