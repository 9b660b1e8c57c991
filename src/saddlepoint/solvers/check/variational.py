"""A variational inequality, tested by seeking the point that breaks it most."""

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.problem import TOP
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.rows import NONE
from saddlepoint.model.games.variational import inequality_of
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.members import Members, find_deviations


def check_variational_inequality(audit: Audit) -> list[CheckItem]:
    """The set is convex, so it is enough to look within each decision's own size of the answer."""
    found, point = inequality_of(audit.problem), audit.point
    if found is None:
        return []
    cost, binds = (found.at * found.field.at(point)).total(), np.zeros(len(found.program.rows), np.int64)
    mover = Members(found.program, np.array([TOP]), np.where(found.own, 0, NONE), binds, cost, np.ones(1))
    gain = float(find_deviations(audit, mover, point, reach=1.0).gains[0])
    allowed = audit.rounding * float(found.field.magnitude(audit.sizes) @ found.at.varying().magnitude(audit.sizes))
    detail = f"The point that breaks it most was sought afresh, and does so by {number(gain, 2)}."
    return [CheckItem("The variational inequality holds", gain <= allowed, detail)]
