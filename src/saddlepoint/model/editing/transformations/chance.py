"""“This rule may fail 5 % of the time.”"""

from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.formulas import expression, relation_of
from saddlepoint.model.editing.names import dependents, uses
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.transformations.steps import Steps, is_measured
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Comparison, Statement


def allowed_to_fail(document: Document, rule: Statement, percent: int = 5) -> str:
    """Under a distribution the rule becomes a chance. In a set, the set gets the size that promises as much."""
    steps, vocabulary, old = Steps(document), Vocabulary(document), parts_of(document, rule)
    unknowns = [line for line in vocabulary.having("random", "uncertain") if rule in dependents(document, line)]
    if is_measured(rule):
        raise fault("it already speaks of a chance or an average.")
    if not unknowns:
        raise fault("nothing in this rule is unknown; make one of its numbers uncertain first.")
    found = expression(old.body)
    if not found or not isinstance(found[1], Comparison) or {"=", "=="} & set(found[1].signs):
        raise fault("only a rule with “at most” or “at least” can be given a chance.")
    label = f"{caption(rule)}: may fail [%]"
    risk = steps.add_dial(f"{rule.name}_risk", str(percent), "1..50 step 1", label)
    if unknowns[0].keyword == "random":
        steps.change(old, replace(old, body=f"prob({old.body}) >= 1 - {risk} / 100"))
    else:
        _size_set(steps, vocabulary, unknowns, f"1 - {risk} / 100")
    return steps.text


def _size_set(steps: Steps, vocabulary: Vocabulary, unknowns: list[Statement], chance: str) -> None:
    """The promise needs independent, symmetric shifts of at most 1, and a plan that does not wait for them."""
    document, shift = vocabulary.document, unknowns[0]
    if any(line.attribute("recourse") for line in vocabulary.having("var")):
        raise fault("a set promises no chance once decisions wait; use past data for the unknown instead.")
    each = vocabulary.each(shift)
    entry = f"{shift.name}[{', '.join(vocabulary.bound(each))}]"
    limits = [limit for limit in steps.active("uncertainty") if uses(steps.find(limit), shift)]
    budget, ball = f"sum(abs({entry}) for {each})", f"norm([{entry} for {each}], 2)"
    sizes = {budget: f"budget_for({chance}, sum(1 for {each}))", ball: f"radius_for({chance})"}
    is_box = "in [-1, 1]" in parts_of(document, shift).attributes
    left = limits[0].body.rpartition(" <= ")[0] if limits and relation_of(limits[0].body) else budget
    if len(unknowns) > 1 or len(limits) > 1 or not each or left not in sizes or not (is_box or left == ball):
        raise fault("a chance needs past data, or one table of unknowns in a range, budget or ellipsoid.")
    if limits and "_for(" in limits[0].body:
        raise fault("its unknowns are already sized for a chance; change that number in the Form.")
    if limits:
        steps.change(limits[0], replace(limits[0], body=f"{left} <= {sizes[left]}"))
        steps.drop_if_unused(limits[0].body.rpartition(" <= ")[2])
    else:
        steps.add(Parts("uncertainty", steps.name(f"{shift.name}_limit"), body=f"{left} <= {sizes[left]}"))
