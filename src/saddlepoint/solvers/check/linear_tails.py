"""A limit on the CVaR of one linear term g, checked for hundreds of lines at once.

It is taken under the reported distribution, and bounded over the ambiguity set by
min_t t + sup E max(g - t, 0) / alpha. That supremum is at most Scarf's (sqrt(variance + (t - mean)^2) - (t - mean)) / 2
under moments, and the samples' mean plus the radius times g's slope in a Wasserstein ball.
"""

import numpy as np

from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats
from saddlepoint.model.core.result import CheckItem
from saddlepoint.model.core.tolerances import ROUNDING
from saddlepoint.model.distributions.ambiguity_sets import Moments, WassersteinBall
from saddlepoint.model.distributions.measures import tail_mean
from saddlepoint.solvers.check.audit import Audit
from saddlepoint.solvers.check.half_spaces import DUAL_NORMS, read_linear, rows_of, sole_arguments, sole_terms
from saddlepoint.solvers.core.answer import WorstCaseDistribution


def check_linear_tails(audit: Audit, distributions: list[WorstCaseDistribution]) -> list[CheckItem | None]:
    """None for a line of any other form."""
    if not distributions:
        return []
    program, rows = audit.problem.program, rows_of(audit, distributions)
    shares = np.zeros(program.width)
    for part in (part for part in program.definitions if part.function == "cvar"):
        shares[part.columns] = part.parameter
    is_tail = rows.marked(shares > 0)
    columns, weights = sole_terms(rows.keeping(is_tail))
    terms = rows.keeping(~is_tail) + sole_arguments(program, "cvar")[columns] * weights
    slopes, offsets, slacks = read_linear(audit, terms, distributions[0])
    is_plain = (weights > 0) & np.isfinite(offsets) & (shares[columns] < 1)
    is_plain &= ~rows.keeping(~is_tail).touching(program.dependents(audit.problem.unknown))

    def check_line(line: int, found: WorstCaseDistribution) -> CheckItem | None:
        ambiguity, slope, share = found.ambiguity, slopes[line], float(shares[columns[line]])
        if not is_plain[line] or not isinstance(ambiguity, Moments | WassersteinBall):
            return None
        reported = tail_mean(found.scenarios(audit.problem.unknown) @ slope, found.weights, share)
        most = offsets[line] + max(reported, _most_tail(ambiguity, slope, share))
        passed = bool(most <= audit.gap / ROUNDING * slacks[line])
        detail = f"By a bound over all distributions, it has {number(-most, 4)} to spare."
        return CheckItem(f"`{found.line}` holds under every distribution", passed, detail)

    return [check_line(line, found) for line, found in enumerate(distributions)]


def _most_tail(ambiguity: Moments | WassersteinBall, slopes: Floats, share: float) -> float:
    if isinstance(ambiguity, WassersteinBall):
        steepest = float(np.linalg.norm(slopes, DUAL_NORMS[ambiguity.norm]))
        return tail_mean(ambiguity.points @ slopes, ambiguity.weights, share) + ambiguity.radius * steepest / share
    values = ambiguity.sigma_points @ slopes
    above = values.std() * (1 - 2 * share) / (2 * np.sqrt(share * (1 - share)))  # the best t, from the mean
    return float(values.mean() + above + (np.hypot(values.std(), above) - above) / (2 * share))
