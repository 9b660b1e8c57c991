"""When a decision is taken: now, after the unknowns are known, or period by period as they come to be known."""

from collections.abc import Mapping
from dataclasses import replace

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.names import dependents, uses
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.editing.timing import AFTER, NOW, OWN, SIGNS, Timing, timing_of
from saddlepoint.model.editing.transformations.periods import period_lists, stepped
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import Comparison, Statement, names_in

UNKNOWNS = ("uncertain", "random")
BOUND_WORDS = (">=", "<=", "in")


def decided_later(document: Document, decision: Statement, timing: Timing = AFTER) -> str:
    steps = Steps(document)
    if not steps.active(*UNKNOWNS):
        raise fault("nothing is unknown yet; make a number uncertain first.")
    set_timings(steps, {decision.name: timing})
    return steps.text


def decided_now(document: Document, decision: Statement) -> str:
    steps = Steps(document)
    set_timings(steps, {decision.name: NOW})
    return steps.text


def set_timings(steps: Steps, timings: Mapping[str, Timing]) -> None:
    for old in steps.active("var"):
        new = timed(Vocabulary(steps.document), old, timings[old.name]) if old.name in timings else old
        if new != old:
            steps.change(old, new)
            if timings[old.name] != NOW and steps.active("random"):
                steps.average_goals(new)


def timed(vocabulary: Vocabulary, decision: Parts, timing: Timing) -> Parts:
    if timing == OWN:
        return decision
    others = tuple(found for found in decision.attributes if not found.startswith("recourse"))
    if not timing.periods:
        return replace(decision, attributes=others if timing == NOW else (*others, "recourse"))
    over = _with_period_index(vocabulary, decision, timing.periods)
    bound = vocabulary.bound(over, decision.owner)
    period = next((index for index, place in bound.items() if place[0] == timing.periods), None)
    unknowns = [line for line in vocabulary.having(*UNKNOWNS) if timing.periods in sets_of(line)]
    if period is None or not unknowns:
        raise fault(f"the decision and an unknown must both run over {timing.periods}; choose another time.")
    seen = [_seen(vocabulary, line, timing, period, list(bound)) for line in unknowns]
    listed = seen[0] if len(seen) == 1 else ", ".join(f"[{each}]" for each in seen)
    return replace(decision, over=over, attributes=(*others, f"recourse({listed})"))


def _with_period_index(vocabulary: Vocabulary, decision: Parts, periods: str) -> str:
    items, condition = index_items(decision.over)
    if periods in items:
        items[items.index(periods)] = vocabulary.binder(periods)
    return ", ".join(items) + condition


def _seen(vocabulary: Vocabulary, unknown: Statement, timing: Timing, period: str, taken: list[str]) -> str:
    """`w[m2] for m2 in Months if ord(m2) < ord(m)`."""
    unusable = dict.fromkeys(taken, ("", -1))
    entry = vocabulary.entry(unknown.name, unusable)
    each = vocabulary.summed_over(entry, unusable)
    other = next(index for index, place in vocabulary.bound(each).items() if place[0] == timing.periods)
    return f"{entry} for {each} if ord({other}) {SIGNS[timing.when]} ord({period})"


def timings_for(document: Document, lists: list[str], unknowns: list[Statement]) -> list[Timing]:
    """What is open to a decision over `lists`, from least seen to most."""
    revealed = {name for line in unknowns for name in sets_of(line)} & period_lists(document)
    by_period = [Timing(when, name) for name in dict.fromkeys(lists) if name in revealed for when in SIGNS]
    return [NOW, *by_period, AFTER]


def propose_timings(document: Document, param: Statement, is_sampled: bool) -> dict[str, Timing]:
    """For every decision, once `param` is uncertain. One that waits already stays as it is.

    Amounts that share a rule with the number may follow it, but only if something else is left to decide now:
    a plan that waits for everything has perfect foresight.
    """
    decisions = [line for line in document.having("var") if not is_off(document, line)]
    timings = {line.name: timing_of(line) for line in decisions}
    capped = [line for line in decisions if _is_bounded_by(line, param)]
    rules = _rules_reached(document, param, capped)
    amounts = [line for line in decisions if not line.attribute("binary") and timings[line.name] == NOW]
    met = {line.name: [rule for rule in rules if rule in dependents(document, line)] for line in amounts}
    exposed = [line for line in amounts if met[line.name] or line in capped]
    is_staged = sum(timing == NOW for timing in timings.values()) > len(exposed)
    has_chosen = any(timing != NOW for timing in timings.values())
    has_states = any(any(stepped(rule)) for rule in rules)
    periods = period_lists(document) & set(sets_of(param))
    for line in exposed:
        over = next((name for name in sets_of(line) if name in periods), "")
        if over and (line in capped or _closes_period(line, met[line.name], is_staged or has_states)):
            timings[line.name] = Timing("so_far", over)
        elif has_chosen or parts_of(document, line).owner:
            continue
        elif over and not is_sampled:  # past cases differ from the start, so one period would give the rest away
            timings[line.name] = Timing("earlier", over)
        elif is_staged and not periods:
            timings[line.name] = AFTER
    return timings


def rigid_rules(document: Document, param: Statement, timings: Mapping[str, Timing]) -> list[Statement]:
    """Equations with the number in them, and no decision that sees it in time to make up the difference."""
    adapting = [line for line in document.having("var") if timings.get(line.name, NOW).when not in ("now", "earlier")]
    adapted = {rule.name for line in adapting for rule in dependents(document, line) if rule.keyword == "constraint"}
    rules = [line for line in dependents(document, param) if line.keyword == "constraint" and line.name not in adapted]
    return [rule for rule in rules if _is_equation(rule) and not is_off(document, rule)]


def _rules_reached(document: Document, param: Statement, capped: list[Statement]) -> list[Statement]:
    """Those that hold the number, and those that carry over a stock from which an amount that meets it is taken."""
    formulas = replace(document, statements=tuple(line for line in document.statements if line.keyword != "var"))
    rules = [line for line in document.having("constraint") if not is_off(document, line)]
    holding = [line for line in dependents(formulas, param) if line in rules]
    amounts = [line for line in document.having("var") if not line.attribute("binary")]
    meeting = [line for line in amounts if line in capped or any(uses(rule, line) for rule in holding)]
    carrying = (rule for rule in rules if _is_equation(rule) and any(stepped(rule)) and rule not in holding)
    return holding + [rule for rule in carrying if any(uses(rule, line) for line in meeting)]


def _is_equation(rule: Statement) -> bool:
    return isinstance(rule.body, Comparison) and bool({"=", "=="} & set(rule.body.signs))


def _is_bounded_by(decision: Statement, param: Statement) -> bool:
    return any(param.name in names_in(found) for found in decision.attributes if found.word in BOUND_WORDS)


def _closes_period(decision: Statement, rules: list[Statement], others_lead: bool) -> bool:
    """A stock is what is left once the period's number is known. A sale, which no stock buffers, follows it too."""
    is_state = any(name == decision.name for rule in rules for name, _ in stepped(rule))
    return is_state or (others_lead and any(uses(rule, decision) and not any(stepped(rule)) for rule in rules))
