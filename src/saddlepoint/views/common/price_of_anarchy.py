"""The price of anarchy in words."""

from collections.abc import Sequence

import numpy as np

from saddlepoint.model.base.phrases import amount, number
from saddlepoint.model.core.result import Cooperation, Table

_NOISE = 1e-6


def anarchy_in_words(payoffs: Sequence[Table], found: Cooperation) -> str:
    units = {table.unit for table in payoffs}
    if len(units) > 1:
        return "The payoffs have different units, so neither their total nor a price of anarchy has a meaning."
    unit, size = units.pop(), sum(float(np.abs(table.values).sum()) for table in payoffs)
    noise = _NOISE * max(size, sum(map(abs, found.payoffs.values())))
    selfish, total = (0.0 if abs(value) <= noise else value for value in (found.selfish, found.total))
    if total - selfish <= noise:
        return "Cooperation would not improve the total: what one player gained, the others would lose."
    noun, sign = _total_of(payoffs, found, noise)
    before, after = (amount(sign * value + 0.0, unit, 4) for value in (selfish, total))
    return f"Cooperation would take {noun} from {before} to {after}. {_ratio(selfish, total)}"


def _total_of(payoffs: Sequence[Table], found: Cooperation, noise: float) -> tuple[str, int]:
    """The totals count costs as negative, which shows whether the payoffs are all gains, all costs or some of each."""
    written = np.array([sum(table.values.sum() for table in payoffs), sum(found.payoffs.values())])
    for noun, sign in (("the total", 1), ("the total cost", -1)):
        if np.allclose(sign * written, [found.selfish, found.total], rtol=0, atol=noise):
            return noun, sign
    return "the gains less the costs", 1


def _ratio(selfish: float, total: float) -> str:
    if selfish * total > 0:
        return f"The price of anarchy at this equilibrium is {number(max(total / selfish, selfish / total), 4)}."
    why = "the totals differ in sign" if selfish * total else "one total is zero"
    return f"As {why}, their ratio, the price of anarchy, has no meaning."
