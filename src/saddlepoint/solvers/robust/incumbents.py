"""The incumbents of a search over a reformulation, handed on as they are found."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepoint.model.core.program import Solution
from saddlepoint.model.core.result import Status
from saddlepoint.solvers.rewrites.rewriter import Rewritten


def report_incumbents(form: Rewritten, on_incumbent: Callable[[Solution], None]) -> Rewritten:
    """The same rewrite, which reports each improving solution that a search maps back."""
    least = np.inf

    def back(solution: Solution) -> Solution:
        nonlocal least
        found = form.back(solution)
        if found.status is Status.FEASIBLE and found.point is not None and found.cost < least:
            least = found.cost
            on_incumbent(found)
        return found

    return replace(form, back=back)
