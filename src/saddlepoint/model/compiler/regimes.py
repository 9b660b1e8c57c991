"""`event` lines, and the `given` that ties a line to one of their regimes."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import number
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.index_lists import expand
from saddlepoint.model.compiler.lists import filled
from saddlepoint.model.compiler.lookup import find_all
from saddlepoint.model.compiler.scope import AlreadyReported, Scope
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.problem import Regimes
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.language.syntax import Name, Statement, bare_name


def regimes_of(statement: Statement, scope: Scope) -> Regimes:
    if statement is not scope.document.having("event")[0]:
        raise fault(f"`{statement.name}` is a second `event`; join the two into one with two indices.")
    if statement.name in scope.declarations:
        raise fault(f"`{statement.name}` already names a `{scope.declarations[statement.name].keyword}`; rename one.")
    expansion, node = expand(statement.over, Frame(scope)), statement.attributes[0].values[0]
    frame, domain = expansion.frame, expansion.domain()
    whole = frame.symbol(Name(node.span, name)) if (name := bare_name(node)) in scope.declarations and name else None
    if whole and whole.values is not None and whole.domain.width:
        places = whole.domain.find(list(domain.columns), domain.size) if whole.domain.width == domain.width else None
        if places is None or (places < 0).any():
            raise frame.fault(node, f"does not fit `{statement.name}`; give it the same indices.")
        weights = frame.as_numbers(whole.values, node)[places]
    else:
        weights = frame.as_numbers(filled(node, expansion), node)
    if (weights < 0).any():
        raise frame.fault(node, "holds a negative weight; use shares of 0 or more.")
    if not abs(weights.sum() - 1) <= ROUNDING:
        raise frame.fault(node, f"sums to {number(weights.sum())}; change the weights so that they sum to 1.")
    heading = statement.name, statement.label, statement.name_span, domain.index(scope.lexicon)
    return Regimes(*heading, np.asarray(weights / weights.sum()))


def given_regimes(statement: Statement, frame: Frame) -> Ints | None:
    """The regime of each entry of a line, if it has a `given`."""
    attribute, scope = statement.attribute("given"), frame.scope
    if attribute is None:
        return None
    use, events = attribute.values[0], {line.name: line for line in scope.document.having("event")}
    if isinstance(use, Name) and use.name in scope.document.unreadable:
        raise AlreadyReported
    if not isinstance(use, Name) or use.name not in events:
        mend = "declare one, as in `event kind[Kinds] weights odds`."
        raise frame.fault(
            use, f"is no `event`; {suggestion(use.name, events, mend) if isinstance(use, Name) else mend}"
        )
    domain = expand(events[use.name].over, Frame(scope)).domain()
    keys = [key for index in use.indices or () for key in frame.keys(index)]
    if len(keys) != domain.width:
        raise frame.fault(use, f"must name one regime; give it the indices of its `event`, as in `{use.name}[k]`.")
    return find_all(use.name, domain, keys, frame, use.span)
