"""Signs of time in a model whose sets have names that tell nothing, such as `H = 0..23`."""

import unicodedata

import numpy as np

from saddlepoint.model.core.arrays import Ints, tally
from saddlepoint.model.core.blueprint import Blueprint, ConstraintRecord
from saddlepoint.model.core.index import Axis
from saddlepoint.views.common.grid import cells_of

_DAY_LENGTHS = (24, 48, 96, 168)  # a day in hours, halves and quarters, and a week
# How each month begins in German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    ("jan", "ene", "gen"),
    ("feb", "fev"),
    ("mar", "mrz", "maa", "mrt"),
    ("apr", "avr", "abr"),
    ("mai", "may", "mag", "mei"),
    ("jun", "juin", "giu"),
    ("jul", "juil", "lug"),
    ("aug", "aou", "ago"),
    ("sep", "set"),
    ("okt", "oct", "ott", "out"),
    ("nov",),
    ("dez", "dec", "dic"),
)


def follows_calendar(axis: Axis) -> bool:
    """Whether three or more elements begin as the months do, in their order."""
    words = [unicodedata.normalize("NFKD", str(e)).encode("ascii", "ignore").decode().lower() for e in axis.elements]
    return len(words) > 2 and any(
        all(word.startswith(_MONTHS[(first + k) % 12]) for k, word in enumerate(words)) for first in range(12)
    )


def is_counted(axis: Axis) -> bool:
    """Whether its elements are three or more numbers in a row."""
    first, count = axis.elements[0] if axis.elements else "", len(axis.elements)
    return isinstance(first, int) and count > 2 and axis.elements == tuple(range(first, first + count))


def is_repeated_over(blueprint: Blueprint, axis: Axis) -> bool:
    """Whether the same rules hold again for each number, and none adds up over them."""
    owners = [found for found in blueprint.variables if axis in found.index.axes and found.role != "unknown"]
    if not is_counted(axis) or any(found.index.axes.count(axis) > 1 for found in owners):
        return False
    is_own = np.zeros(blueprint.width, bool)
    for found in owners:
        is_own[found.columns] = True
    holding = [found for found in blueprint.constraints if found.rows.touching(is_own).any()]
    for constraint in holding:
        # A flow between numbered places stands in two of their rows, but a capacity in those of every period.
        others = np.unique(constraint.rows.left[~is_own[constraint.rows.left]], return_counts=True)[1]
        if axis not in constraint.index.axes or (others < len(axis.elements)).any():
            return False
    return bool(holding)


def counts_hours(blueprint: Blueprint, axis: Axis) -> bool:
    """Its length alone is a sign only if every table runs over it: 24 customers may share the sites that serve them."""
    is_everywhere = all(axis in found.index.axes for found in blueprint.variables if found.index.axes)
    is_likely = axis.name.casefold() == "h" or (len(axis.elements) in _DAY_LENGTHS and is_everywhere)
    return is_likely and is_repeated_over(blueprint, axis)


def is_switched_along(blueprint: Blueprint, axis: Axis) -> bool:
    """Whether a rule notes when a binary differs from the one before, as for a start-up, or limits runs of it."""
    for variable in blueprint.variables if is_counted(axis) else ():
        if variable.kind == "binary" and variable.index.axes.count(axis) == 1:
            place = np.full(blueprint.width, -1)
            place[variable.columns] = cells_of(variable.index)[:, variable.index.axes.index(axis)]
            if any(_notes_changes(found, place) for found in blueprint.constraints):
                return True
            if len(variable.index.axes) > 1 and any(_slides(found, place) for found in blueprint.constraints):
                return True
    return False


def _slides(constraint: ConstraintRecord, place: Ints) -> bool:
    """Each row adds up a few neighbours, and the rows begin at three or more places."""
    own = constraint.rows.keeping(place[constraint.rows.left] >= 0)
    lengths = own.lengths()
    if not len(lengths) or lengths.min() < 2 or np.ptp(lengths) or np.ptp(own.value):
        return False
    windows = np.sort(place[own.left[np.argsort(own.row, kind="stable")]].reshape(len(lengths), -1))
    return bool((np.diff(windows) == 1).all()) and len(np.unique(windows[:, 0])) > 2


def _notes_changes(constraint: ConstraintRecord, place: Ints) -> bool:
    """Most rows hold the difference of two neighbours, and something else. Without that, they only keep an order."""
    linear, count = constraint.rows.affine_part(), len(constraint.rows)
    own = linear.keeping(place[linear.left] >= 0)
    is_pair = (own.lengths() == 2) & (linear.lengths() > 2) & (tally(own.row[own.value > 0], count) == 1)
    steps = np.bincount(own.row, np.sign(own.value) * place[own.left], count)
    return bool(count and (is_pair & (np.abs(steps) == 1)).mean() > 0.5)
