"""Computed prose and tables. Each is plain Markdown in Jupyter, and the book's build numbers those with a name."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from lvbook.experiments.scorecard import Score


def show(data: dict[str, str], **for_the_book: Any) -> None:
    """Display `data`, keyed by MIME type, with notes that only the book's build reads."""
    from IPython.display import display

    display(data, raw=True, metadata={"lvbook": for_the_book} if for_the_book else {})


def say(text: str) -> None:
    """Show Markdown. This is how computed numbers get into the prose."""
    show({"text/markdown": text})


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "", name: str = "") -> None:
    """Show a table and its caption. With a `name`, the book numbers it and ``{numref}`name` `` refers to it."""
    lines = [header, ["---"] * len(header), *rows]
    body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    show({"text/markdown": f"{body}\n\n{caption}"}, **({"table": name} if name else {}))


def left_out(*names: str) -> None:
    """Stand in for figures ("fig-…") and tables that need missing market quotes, so that references to them hold."""
    caption = "Left out, because it needs the market quotes."
    for name in names:
        if name.startswith("fig-"):
            show({"text/markdown": caption}, figure=name)
        else:
            table(["No data"], [], caption, name)


def spread(values: pd.Series, digits: int = 2) -> str:
    """The mean over seeds, with their range if there are several."""
    return format(Score.of(values.dropna()), f".{digits}f")
