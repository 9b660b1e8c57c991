"""The record that describes a method."""

from collections.abc import Callable
from dataclasses import dataclass

from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.program import Program
from saddlepoint.model.core.result import Guarantee
from saddlepoint.solvers.core.answer import Answer
from saddlepoint.solvers.core.options import Option
from saddlepoint.solvers.framework.run import Run

Need = Callable[[Problem], str | None]  # what stands in the way, or None


@dataclass(frozen=True)
class Method:
    """`needs` are tried in order. The first tells whether the model is of the method's family.

    `form` gives the equivalent single program, if there is one. It begins with the model's columns.
    `auto` takes the method only if it is `automatic` and the model also meets the `preferred`
    needs. If it then does not converge, `auto` goes on to those of its `successors` that fit. It also
    gives them a turn once the method has made no progress for `patience` seconds, or longer on a large model.
    """

    name: str
    title: str
    guarantee: Guarantee
    needs: tuple[Need, ...]
    solve: Callable[[Problem, Run], Answer]
    options: tuple[Option, ...] = ()
    automatic: bool = True
    preferred: tuple[Need, ...] = ()
    form: Callable[[Problem, Run], Program] | None = None
    successors: tuple["Method", ...] = ()
    patience: float = 5.0
    is_scaled: bool = True  # whether it gets the model in natural units, or the numbers as written

    def obstacle(self, problem: Problem) -> str | None:
        return next(filter(None, (need(problem) for need in self.needs)), None)

    def suits(self, problem: Problem) -> bool:
        return self.automatic and not any(need(problem) for need in (*self.needs, *self.preferred))
