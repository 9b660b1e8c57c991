"""Which method a job gets, and the sentence when it can get none."""

from collections.abc import Mapping

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.core.result import Guarantee
from saddlepoint.model.core.structure import class_name
from saddlepoint.solvers.core.options import COMMON_OPTIONS, Options
from saddlepoint.solvers.framework.method import Method
from saddlepoint.solvers.methods import METHODS, choices, methods_for


def choose_method(problem: Problem, name: str | None) -> Method:
    is_automatic = name in (None, "auto")
    for method in methods_for(problem, METHODS):
        if method.suits(problem) if is_automatic else (method.name == name and method.obstacle(problem) is None):
            return method
    found = choices(problem)
    fitting = [f"`{choice.method.name}`" for choice in found if choice.reason is None]
    mend = f"use {listed(fitting, 'or', 20)}" if fitting else "there is no method for this yet"
    if is_automatic:
        near = [choice for choice in found if choice.method.needs[0](problem) is None]
        near.sort(key=lambda choice: problem.is_pessimistic and choice.method.name != "pessimistic")
        why = f", as `{near[0].method.name}` comes nearest and {near[0].reason}" if near else ""
        raise fault(f"there is no method for this yet ({class_name(problem).lower()}){why}.")
    reason = next((choice.reason for choice in found if choice.method.name == name), None)
    if reason is not None:
        raise fault(f"the method `{name}` does not fit this model, as {reason}; {mend}.")
    raise fault(f"there is no method `{name}`; {suggestion(name or '', [m.name for m in METHODS], mend + '.')}")


def choose_exported_method(problem: Problem, name: str | None) -> Method:
    """Where `auto` would iterate or search, an exact method that makes one program stands in."""
    method = choose_method(problem, name)
    if method.form or name not in (None, "auto"):
        return method
    fitting = (choice.method for choice in choices(problem) if choice.reason is None and choice.method.automatic)
    return next((other for other in fitting if other.form and other.guarantee is Guarantee.EXACT), method)


def read_options(method: Method, given: Mapping[str, str]) -> Options:
    """An option of another method is let pass, so that a model's `option` lines do not bar trying this one."""
    known = [*COMMON_OPTIONS, *method.options]
    everyone = {option.name for other in METHODS for option in other.options} | {option.name for option in known}
    for name in given.keys() - everyone:
        otherwise = f"`{method.name}` takes {listed([f'`{option.name}`' for option in known], 'and', 20)}."
        raise fault(f"there is no option `{name}`; {suggestion(name, everyone, otherwise)}")
    return Options(known, given)
