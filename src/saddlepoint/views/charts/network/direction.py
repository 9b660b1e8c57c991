"""Whether a table names the receiver before the sender, as `buy[Shops, Mills]` does."""

import re

import numpy as np

from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.blueprint import Blueprint, VariableRecord
from saddlepoint.model.core.index import Axis
from saddlepoint.views.charts.network.axes import is_period, places_of, words_in

_RECEIVING = re.compile(r"receiv|import|borrow|inflow|bought|\bbuy|\bgot\b|\bgets?\b", re.IGNORECASE)
_SENDERS = re.compile(r"plants?|factor(y|ies)|farms?|suppl(y|iers?)|producers?|sources?|origins?|mines?|vendors?")
_RECEIVERS = re.compile(r"cust(omers?)?|clients?|consumers?|buyers?|dest(inations?)?|sinks?|demands?")


def runs_backward(variable: VariableRecord, first: Axis, second: Axis, blueprint: Blueprint) -> bool:
    """Between two lists. Their names decide, or else the side whose totals are capped supplies the other.

    Where the flow earns money, a cap may as well be what a market will take, and so tells nothing.
    """
    if lead := _sending_by_name(second) - _sending_by_name(first):
        return lead > 0
    is_earning = (variable.costs < 0).any()
    return not is_earning and _is_capped(variable, second, blueprint) > _is_capped(variable, first, blueprint)


def _sending_by_name(axis: Axis) -> int:
    words = words_in(axis.name)
    return any(map(_SENDERS.fullmatch, words)) - any(map(_RECEIVERS.fullmatch, words))


def _is_capped(variable: VariableRecord, axis: Axis, blueprint: Blueprint) -> bool:
    """Whether each element has a limit on its total, as a supplier does."""
    for constraint in blueprint.constraints:
        if [found.elements for found in constraint.index.axes if not is_period(found, blueprint)] == [axis.elements]:
            rows, _, coefficients = constraint.terms_of(variable)
            if len(rows) and (coefficients > 0).all() and not constraint.equal[rows].any():
                return True
    return False


def names_receiver_first(variable: VariableRecord, first: Axis, places: Ints, blueprint: Blueprint) -> bool:
    """Within one list, with each entry at `places` on `first`. A word and a rule must both say so."""
    if not _RECEIVING.search(f"{variable.name} {variable.caption}"):
        return False
    for constraint in blueprint.constraints:
        nodes = [k for k, axis in enumerate(constraint.index.axes) if not is_period(axis, blueprint)]
        rows, entries, coefficients = constraint.terms_of(variable)
        if len(nodes) == 1 and len(rows) and not constraint.equal.any():
            names = np.array(list(map(str, constraint.index.axes[nodes[0]].elements)))
            at = names[places_of(constraint.index)[nodes[0]][constraint.entry[rows]]]
            is_first = at == np.array(list(map(str, first.elements)))[places[entries]]
            if is_first.any() and (coefficients[is_first] < 0).all():
                return True
    return False
