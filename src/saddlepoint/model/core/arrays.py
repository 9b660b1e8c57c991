"""Array types, and the few index tricks that block-wise code leans on."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
_MANY = 1_000  # look-ups from which counting beats searching, if the keys are dense


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of the given lengths laid end to end: each entry's run, and its place in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, j) with wanted[i] == keys[j], ordered by i and then j."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    if len(wanted) > _MANY and len(keys) and ordered[-1] - ordered[0] < 4 * len(wanted):
        counts = np.bincount(ordered - ordered[0] + 1, minlength=ordered[-1] - ordered[0] + 3)
        slot = (wanted - ordered[0] + 1).clip(0, len(counts) - 1)
        starts, counts = (np.cumsum(counts) - counts)[slot], counts[slot]
    else:
        starts = np.searchsorted(ordered, wanted, side="left")
        counts = np.searchsorted(ordered, wanted, side="right") - starts
    asker, place = runs(counts)
    return asker, order[starts[asker] + place]


def ascending(*parts: Ints) -> Ints:
    """The distinct values in order. `np.unique` hashes, which is slower on long arrays."""
    values = np.sort(np.concatenate(parts))
    return values[np.concatenate([[True], values[1:] != values[:-1]])] if len(values) else values


def totals(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def tally(groups: Ints, count: int) -> Ints:
    """The number of entries in each of `count` groups."""
    return np.bincount(groups, minlength=count)
