"""“Shortage allowed at a cost”: a new decision makes up what a rule lacks, and the goal pays for each unit of it."""

from dataclasses import dataclass, replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.axes import bindings, sets_of
from saddlepoint.model.editing.formulas import Term, expression, measure_of, measured, relation_of
from saddlepoint.model.editing.names import GOALS, uses
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.sentences.forms import CARRY, FLOW
from saddlepoint.model.editing.sentences.indexing import Indexing, lists_of
from saddlepoint.model.editing.sentences.reading import read_rule, write_rule
from saddlepoint.model.editing.sentences.slots import Slot, split_names
from saddlepoint.model.editing.spans import replacing
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.editing.transformations.steps import Steps, is_measured
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import (
    Generator,
    Name,
    Node,
    Number,
    Operation,
    Statement,
    children,
    names_in,
    walk,
)

COST = Slot("cost", "at a cost per unit of", "amount")


@dataclass(frozen=True)
class Shortage:
    """The names of the rule and of the decision, and the cost as a name or a number."""

    rule: str
    name: str
    cost: str


def relaxable_rules(vocabulary: Vocabulary) -> list[Statement]:
    """Single relations that have no shortage yet, those that ask for enough of something first."""
    document, found = vocabulary.document, find_shortages(vocabulary)
    taken = {shortage.name for shortage in found}
    rules = (line for line in document.having("constraint") if not is_off(document, line) and not is_measured(line))
    free = [(line, relation_of(parts_of(document, line).body)) for line in rules if not names_in(line) & taken]
    return [line for sign in (">=", "==", "<=") for line, relation in free if relation and relation.sign == sign]


def allow_shortage(document: Document, shortage: Shortage, label: str) -> str:
    vocabulary, steps = Vocabulary(document), Steps(document)
    line = next((line for line in relaxable_rules(vocabulary) if line.name == shortage.rule), None)
    if line is None:
        raise fault("the model has no rule that could fall short; add one first, such as that demand is met.")
    rule = parts_of(document, line)
    goal = next((goal for goal in steps.active(*GOALS) if goal.owner == rule.owner and not goal.then), None)
    if goal is None:
        raise fault("the cost needs a goal to be added to; add the goal first.")
    COST.check(shortage.cost, vocabulary)
    if line.over and line.over.condition:
        raise fault("that rule holds only under a condition, so its shortage must be written as a formula.")
    over, timing = _timing(vocabulary, line, rule)
    decision = Parts("var", shortage.name, over, attributes=(">= 0", *timing), label=label, owner=rule.owner)
    steps.add(decision)
    _relax(steps, rule, shortage.name)
    _charge(steps, goal, shortage)
    if timing and vocabulary.having("random"):
        steps.average_goals(decision)
    return steps.text


def _timing(vocabulary: Vocabulary, line: Statement, rule: Parts) -> tuple[str, tuple[str, ...]]:
    """The shortage is known as late as the rule's other decisions. Gives its brackets and its `recourse`, if any."""
    document = vocabulary.document
    waiting = [(found, found.attribute("recourse")) for found in vocabulary.having("var") if uses(line, found)]
    alike = [(found, wait) for found, wait in waiting if wait and sets_of(found) == sets_of(line)]
    if alike:
        found, wait = alike[-1]
        return parts_of(document, found).over, (document.written(wait),)
    return rule.over, ("recourse",) if any(wait for _, wait in waiting) else ()


def _relax(steps: Steps, rule: Parts, name: str) -> None:
    vocabulary, line = Vocabulary(steps.document), steps.find(rule)
    readings = read_rule(vocabulary, line)
    form = next(iter(readings), None)
    if form is CARRY or form is FLOW:
        values = readings[form]
        decisions = {found.name for found in vocabulary.having("var")}
        asked = [out for out in split_names(values["outs"]) if out not in decisions]
        if not asked:
            raise fault("only decisions go out in that rule, so nothing can be short; pick the rule with the demand.")
        ins = ", ".join([*split_names(values["ins"]), name])
        steps.change(rule, write_rule(vocabulary, form, {**values, "ins": ins}, rule))
        # Otherwise a shortage would be a source of goods, to be stored or sent on.
        each = Indexing(vocabulary, sets_of(line))
        cap = f"{each.entry(name)} <= {' + '.join(map(each.total, asked))}"
        label = "No more is short than is asked for"
        steps.add(Parts("constraint", steps.name(f"{name}_limit"), each.over, cap, label=label, owner=rule.owner))
        return
    relation, parsed = relation_of(rule.body), expression(rule.body)
    assert relation and parsed
    entry = vocabulary.entry(name, vocabulary.bound(rule.over, rule.owner))
    left, right = (parsed[0].written(side) for side in children(parsed[1]))
    body = f"{left} <= {right} + {entry}" if relation.sign == "<=" else f"{left} + {entry} {relation.sign} {right}"
    steps.change(rule, replace(rule, body=body))


def _charge(steps: Steps, goal: Parts, shortage: Shortage) -> None:
    vocabulary = Vocabulary(steps.document)
    _check_cost(vocabulary, shortage)
    block = vocabulary.blocks.get(goal.owner)
    charge = Indexing(vocabulary, sets_of(block) if block else []).total(shortage.name, shortage.cost)
    function, body, tail = measure_of(goal.body)
    if not function and is_measured(steps.find(goal)) and vocabulary.symbols[shortage.name].attribute("recourse"):
        charge = f"expect({charge})"
    sign = "+" if goal.keyword == "minimize" else "-"
    steps.change(goal, replace(goal, body=measured(function, f"{body} {sign} {charge}", tail)))


def _check_cost(vocabulary: Vocabulary, shortage: Shortage) -> None:
    COST.check(shortage.cost, vocabulary)
    Indexing(vocabulary, lists_of(vocabulary, shortage.name)).entry(shortage.cost)


def find_shortages(vocabulary: Vocabulary) -> list[Shortage]:
    """Decisions that only close a gap as the last term of one rule, and that one term of the goal charges for."""
    document, found = vocabulary.document, []
    rules = [line for line in document.having("constraint") if not is_off(document, line)]
    for decision in vocabulary.having("var"):
        if parts_of(document, decision).attributes[:1] != (">= 0",) or not _is_charged_apart(vocabulary, decision):
            continue
        users = [line for line in rules if decision.name in names_in(line)]
        relaxed = [line for line in users if not _is_cap(document, line, decision.name)]
        charge = _charge_of(document, decision.name)
        if charge and len(relaxed) == 1 and _closes_gap(vocabulary, relaxed[0], decision, len(users) > 1):
            cost = charge.operands[0]
            words = cost.name if isinstance(cost, Name) else document.written(cost)
            found.append(Shortage(relaxed[0].name, decision.name, words))
    return found


def _is_charged_apart(vocabulary: Vocabulary, decision: Statement) -> bool:
    """Its cost is a term of its own, which tells it from what is bought beside what is made."""
    goals = [line for line in vocabulary.document.having(*GOALS) if decision.name in names_in(line)]
    if len(goals) != 1 or len(uses(goals[0], decision)) != 1:
        return False
    sums = (node for node in walk(goals[0]) if isinstance(node, Generator) and decision.name in names_in(node))
    return all(isinstance(node.body, Operation) for node in sums)


def _is_cap(document: Document, rule: Statement, name: str) -> bool:
    relation = relation_of(parts_of(document, rule).body)
    return bool(relation and relation.sign == "<=" and len(relation.left) == 1 and _is_just(relation.left[0], name))


def _closes_gap(vocabulary: Vocabulary, rule: Statement, decision: Statement, is_capped: bool) -> bool:
    relation = relation_of(parts_of(vocabulary.document, rule).body)
    if relation is None or sets_of(rule) != sets_of(decision):
        return False
    sides = [relation.right if relation.sign == "<=" else relation.left]
    if is_capped:
        sides = [relation.left, relation.right] if relation.sign == "==" else []
    gains = ([term for term in side if term.sign == "+"] for side in sides)
    return any(len(terms) > 1 and _is_just(terms[-1], decision.name) for terms in gains)


def _is_just(term: Term, name: str) -> bool:
    return not term.coefficient and not term.over and term.subject.partition("[")[0] == name


def _charge_of(document: Document, name: str) -> Operation | None:
    """`cost * name[…]` in a goal."""
    nodes = (node for goal in document.having(*GOALS) for node in walk(goal))
    products = (node for node in nodes if isinstance(node, Operation) and node.operator == "*")
    simple = (node for node in products if isinstance(node.operands[0], Name | Number))
    return next((node for node in simple if _is_named(node.operands[1], name)), None)


def _is_named(node: Node, name: str) -> bool:
    return isinstance(node, Name) and node.name == name


def change_cost(document: Document, shortage: Shortage) -> str:
    vocabulary, charge = Vocabulary(document), _charge_of(document, shortage.name)
    if charge is None:
        raise fault("the goal no longer charges for this shortage; cancel, and edit the goal.")
    _check_cost(vocabulary, shortage)
    goal = next(line for line in document.having(*GOALS) if shortage.name in names_in(line))
    at_hand = {index: place for index, place in bindings(goal).items() if index in names_in(charge.operands[1])}
    return replacing(charge.operands[0], vocabulary.entry(shortage.cost, at_hand)).applied_to(document.text)
