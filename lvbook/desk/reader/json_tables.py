"""The options in a JSON document, wherever they are nested, as a table."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lvbook.desk.reader import names
from lvbook.desk.reader.symbols import symbol
from lvbook.support.errors import InputError

INHERITED = ("spot", "index", "expiry", "date", "strike")  # what an object says of every option inside it
PRICES = {"bid", "ask", "price", "last", "vol", "bid_vol"}
_BETWEEN = re.compile(r"(?<=[}\]])(?=\s*+[{\[])")  # two documents
_AS_OF = re.compile(r"\(as of ([^)]{1,40})\)", re.IGNORECASE)

Record = dict[str, Any]


def json_table(text: str) -> pd.DataFrame:
    """The table in a JSON document or in lines of JSON."""
    try:
        first, end = json.JSONDecoder().raw_decode(text := text.strip())
        document = first if end == len(text) else json.loads("[" + _BETWEEN.sub(",", text) + "]")
    except (ValueError, RecursionError) as error:
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"The JSON is damaged or truncated{where}. Download it again.") from None
    try:
        if isinstance(document, dict) and {"columns", "data"} <= document.keys():
            return _frame(document["data"], document["columns"])
        if isinstance(document, dict) and _is_by_column(document):
            return _frame(document, list(document))
        # Where no key is known to us, the longest list is the table, and --column can name its keys.
        records = _options(document, {}, listed=False) or max(_lists(document), key=len, default=[])
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError("The JSON's columns do not line up, or it is nested too deeply. Export it as CSV.") from None
    if not records:
        raise InputError("The JSON holds no list of options with a strike or a symbol. Export the quotes as CSV.")
    keys = dict.fromkeys(key for record in records for key in record)
    if "last_trade_time" in keys:  # a feed's own time stamp is in a zone that it does not name
        keys.pop("timestamp", None)
    return _frame(records, list(keys))


def _frame(data: Any, columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(data, columns=pd.Index(columns, dtype=object), dtype=object)


def _is_by_column(document: Record) -> bool:
    def is_column(value: Any) -> bool:
        cells = value.values() if isinstance(value, dict) else value
        return isinstance(value, list | dict) and not any(isinstance(cell, list | dict) for cell in cells)

    roles = {_role(key) for key, value in document.items() if is_column(value)}
    nested = any(isinstance(value, list | dict) and not is_column(value) for value in document.values())
    return bool(roles & {"strike", "symbol"}) and (bool(roles & PRICES) or ("strike" in roles and not nested))


def _role(key: str) -> str:
    return names.unsided(names.role(key))


def _plain(node: Record) -> Record:
    return {key: value for key, value in node.items() if not isinstance(value, list | dict)}


def _has_terms(record: Record) -> bool:
    return any(_role(key) == "strike" or (_role(key) == "symbol" and symbol(record[key])) for key in record)


def _has_price(record: Record) -> bool:
    return any(_role(key) in PRICES for key in record)


def _options(node: Any, inherited: Record, listed: bool) -> list[Record]:
    """The options in `node`. An option is an object with a strike or a symbol, and the lists in it are its own affair.

    `inherited` is what the objects around it say, and `listed` is whether it is an item of a list.
    """
    if isinstance(node, list):
        return [option for item in node for option in _options(item, inherited, listed=True)]
    if not isinstance(node, dict):
        return []
    plain = _plain(node)
    nested = {key: value for key, value in node.items() if key not in plain}
    whole = _from_parts(plain, nested, inherited, listed)
    if whole and _has_terms(plain) and _has_price(plain) and not any(map(names.kind_of, nested)):
        return [whole]
    context, inner = inherited | {key: plain[key] for key in plain if _role(key) in INHERITED}, []
    if day := _AS_OF.search(str(plain)):
        context["as of"] = day[1]
    for key, value in nested.items():
        value = {"symbol": key} | value if isinstance(value, dict) and symbol(key) else value
        inner += _options(value, context | ({"kind": key} if names.kind_of(key) else {}), listed=False)
    return [whole] if whole and not any(map(_has_price, inner)) else inner


def _from_parts(plain: Record, nested: Record, inherited: Record, listed: bool) -> Record | None:
    """One option from an object that keeps its terms and its quote in objects of their own, if it is such a one.

    For example: {"details": {"strike": 100}, "quote": {"bid": 1.5}, "underlying": {"price": 98}}.
    """
    parts = [
        {name + key if len(key) == 1 else key: value for key, value in _plain(part).items()}  # a bare t is no maturity
        for name, part in nested.items()
        if isinstance(part, dict) and "underlying" not in name.lower()
    ]
    record = {key: value for part in [inherited, *parts, plain] for key, value in part.items()}
    if _has_terms(plain) or sum(map(_has_terms, parts)) == 1:
        # In a list it is an option even when nobody quotes it.
        return record if listed or _has_price(record) else None
    # The call or the put of a strike that is given further out.
    is_a_side = _has_terms(inherited) and "kind" in map(_role, record)
    return record if is_a_side and _has_price(record) else None


def _lists(node: Any) -> Iterator[list[Record]]:
    if isinstance(node, list) and (records := [_plain(item) for item in node if isinstance(item, dict)]):
        yield records
    for value in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _lists(value)
