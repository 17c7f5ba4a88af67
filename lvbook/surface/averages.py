"""Means over time at fixed strikes, as one quadrature rule for many of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lvbook.pricing.diffusion import GAUSS
from lvbook.support.arrays import Array

GROWTH = 0.1  # of a cell's length over its distance from time 0, since σ changes fastest early on
SPANS_AT_ONCE = 16  # a band takes about a megabyte for each


class Rule(NamedTuple):
    """The mean of f over span i is row i of `shares` times f at `times`. `spans` gives each time's span."""

    times: Array
    spans: Array
    shares: sparse.csr_array
    start: Array
    end: Array

    def parts(self) -> Iterator[tuple[slice, "Rule"]]:
        """The rule for a few spans at a time, with the place of its times among all."""
        for first in range(0, len(self.start), SPANS_AT_ONCE):
            rows = slice(first, first + SPANS_AT_ONCE)
            at = slice(*np.searchsorted(self.spans, [rows.start, rows.stop]))
            shares = self.shares[rows][:, at]
            yield at, Rule(self.times[at], self.spans[at] - first, shares, self.start[rows], self.end[rows])


def rule(start: Array, end: Array, breaks: Array) -> Rule:
    """Gauss's two-point rule over each span from `start` to `end`, on cells that no break falls within."""
    offset = breaks[0] / 2
    count = np.ceil(np.log1p(end.max(initial=0) / offset) / GROWTH)
    edges = np.union1d(offset * np.expm1(GROWTH * np.arange(count + 2)), breaks)

    first = np.searchsorted(edges, start, side="right") - 1
    counts = np.searchsorted(edges, end) - first
    span = np.repeat(np.arange(len(start)), counts)
    cell = first[span] + np.arange(len(span)) - (np.cumsum(counts) - counts)[span]
    left = np.maximum(edges[cell], start[span])
    length = np.minimum(edges[cell + 1], end[span]) - left

    times = (left[:, None] + length[:, None] * GAUSS).ravel()
    spans = span.repeat(len(GAUSS))
    weights = (length / (end - start)[span]).repeat(len(GAUSS)) / len(GAUSS)
    shares = sparse.csr_array((weights, (spans, np.arange(len(times)))), (len(start), len(times)))
    return Rule(times, spans, shares, start, end)
