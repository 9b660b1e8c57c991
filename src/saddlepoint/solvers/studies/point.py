"""The little that a study keeps of each solve. The whole run is in the library."""

from dataclasses import dataclass

from saddlepoint.model.core.result import Guarantee, Result, Status
from saddlepoint.solvers.core.naming import MOST_TRACED, flatten_tables


@dataclass
class Point:
    status: Status
    message: str
    method: str | None
    guarantee: Guarantee | None
    objective: float | None
    bound: float | None
    seconds: float
    has_answer: bool
    values: dict[str, float]
    payoffs: dict[str, float]
    run_id: int | None = None

    @classmethod
    def of(cls, result: Result, run_id: int | None = None) -> "Point":
        values, payoffs = (flatten_tables(tables, MOST_TRACED) for tables in (result.values, result.payoffs))
        words = result.status, result.message, result.method, result.guarantee
        figures = result.objective, result.bound, result.seconds
        return cls(*words, *figures, result.has_answer, values, payoffs, run_id)
