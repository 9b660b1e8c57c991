"""A result in plain words, built from the model's own labels.

A view that wants other words asks `in_words` again, with other `Terms`. None edits a finished sentence, in which a
user's label could be taken for our own words.
"""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.base.phrases import amount, capitalised, counted, listed, number, singular
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.result import Finding, ProbabilisticGuarantee, Result, Rule, Status, Table
from saddlepoint.model.core.tolerances import NOISE, SOLVER_SLACK
from saddlepoint.model.runs.no_plan_wording import conflict_in_words, finding_name, numbers_in_words, repairs_of

_MOST_TABLES = 3
_MOST_ENTRIES = 4
_MOST_NAMED, _MOST_COMPARED = 3, 500  # of a long table
_BOUNDING = ("worst", "regret", "worst-expected", "worst-measured")  # the criteria whose value is "at most"
_MOST_TERMS = 8  # of a decision rule
ASSUMPTION = (
    "This assumes that the unknowns are independent, average out at the set's centre, and stay within their bounds "
    "(or, without bounds, within one unit)."
)
_CUT_SHORT = {
    Status.CANCELLED: "Stopped",
    Status.LIMIT: "A limit was reached",
    Status.NOT_CONVERGED: "The method did not settle",
    Status.ERROR: "The solver failed",
}


@dataclass(frozen=True)
class Terms:
    """The phrases of a message that depend on its audience."""

    at_equilibrium: str = "No player gains by changing alone."
    in_every_scenario: str = "in every outcome allowed for"
    under_worst_distribution: str = "even under the worst distribution"
    at_nominal: str = "at the nominal values"
    if_pessimistic: str = "That needs an indifferent follower's favour; at worst it"
    objective_digits: int = 6


STANDARD = Terms()


def with_message(result: Result, note: str = "") -> Result:
    """The note is kept beside the message, so that views can word it again."""
    return replace(result, message=in_words(result, note), note=note)


def in_words(result: Result, note: str = "", terms: Terms = STANDARD) -> str:
    """`note` is a clause without its capital or full stop."""
    status, because = result.status, f": {note}" if note else ""
    if result.outcomes_tried:
        terms = replace(terms, in_every_scenario="in those that were tried")
    if status is Status.INFEASIBLE and result.no_equilibrium:
        return _as_sentence(note).strip()
    if status is Status.INFEASIBLE:
        clash = conflict_in_words(_found(result, "conflict"))
        return f"No plan meets all the rules{because}.{clash}{numbers_in_words(result)}{_loosening(result)}"
    if status is Status.UNBOUNDED:
        subject = result.goal.caption if result.goal else ""
        return f"{subject or 'The objective'} can improve without limit{because}.{_runaway(result)}"
    if status is Status.BOUND:
        return f"{_bound(result)} This is a bound, not an answer{because}.".strip()
    if status is Status.APPROXIMATE:
        return _approximation(result, note, _answer(result, terms))
    if status in _CUT_SHORT:
        return _early_end(result, note, _answer(result, terms))
    caveat = " It is not proved best." if status is Status.FEASIBLE and result.goal else ""
    caveats = caveat + _as_sentence(note) + _pessimistic_value(result, terms)
    return _opening(result, terms) + _answer(result, terms) + caveats


def _approximation(result: Result, note: str, answer: str) -> str:
    if result.distribution:
        ends = " to ".join(map(number, result.interval or ()))
        has_width = result.interval is not None and np.ptp(result.interval) > 0
        confidence = f" The 95 % confidence interval is {ends}." if has_width else ""
        return f"An estimate from samples. {answer}{confidence}{_as_sentence(note)}"
    if result.mixtures:
        return f"Each leader draws its choice from a grid, and neither gains on that grid. On average: {answer}"
    because = f": {note}" if note else ""
    return f"Approximate, as the point breaks a rule of the exact model{because}. {answer}"


def _early_end(result: Result, note: str, answer: str) -> str:
    failed = next((item for item in result.check if not item.passed), None)
    if failed and result.status is Status.NOT_CONVERGED and not note:
        return f"The answer failed its check, so do not rely on it. {failed.detail}"
    ending = _CUT_SHORT[result.status] + (f": {note}" if note else "")
    if result.values and result.payoffs and result.goal is None and not result.checked:
        return f"{ending}. This is the last point reached, not an equilibrium. {answer}"
    has_incumbent = result.values and not failed
    found = f"Best so far, not proved best: {answer}" if has_incumbent else "There is no answer."
    return f"{ending}. {found} {_bound(result)}".strip()


def _opening(result: Result, terms: Terms) -> str:
    if len(result.equilibria) > 1:
        return f"There are {len(result.equilibria):,} extreme equilibria, and this is the simplest. "
    only = "This is the only equilibrium. " * len(result.equilibria)
    return (only or f"{terms.at_equilibrium} ") if result.status is Status.EQUILIBRIUM else ""


def _pessimistic_value(result: Result, terms: Terms) -> str:
    if result.pessimistic is None or result.goal is None:
        return ""
    unit = result.goal.unit
    outcome = f"is {amount(result.pessimistic, unit)}" if np.isfinite(result.pessimistic) else "has no limit"
    return f" {terms.if_pessimistic} {outcome}."


def _as_sentence(note: str) -> str:
    return f" {capitalised(note)}." if note else ""


def _found(result: Result, kind: str) -> list[Finding]:
    return [finding for finding in result.findings if finding.kind == kind]


def _loosening(result: Result) -> str:
    mends = [f"{finding_name(finding)} by {loosening_in_words(finding)}" for finding in _found(result, "loosening")]
    is_needed = mends and not repairs_of(result)
    return f" The least mend is to loosen {listed(mends, most=_MOST_ENTRIES)}." if is_needed else ""


def loosening_in_words(finding: Finding) -> str:
    """Rounded up, so that it is enough."""
    return number(_rounded_outwards(finding.amount or 0.0, 1, STANDARD.objective_digits, NOISE))


def _runaway(result: Result) -> str:
    found = _found(result, "runaway")
    moves = [f"`{finding.name}` {'rises' if (finding.amount or 0) > 0 else 'falls'}" for finding in found]
    return f" It does so as {listed(moves)}; add a bound or a rule that stops this." if moves else ""


def _bound(result: Result) -> str:
    if result.goal is None or result.bound is None:
        return ""
    side = "below" if result.goal.sense == "minimize" else "above"
    unit = result.goal.unit
    return f"{result.goal.caption} cannot be {side} {amount(result.bound, unit)}."


def _answer(result: Result, terms: Terms) -> str:
    decisions = [table for table in result.values if table.role == "decision" and table.index.size]
    largest = max((np.abs(table.values).max() for table in decisions), default=0.0)
    noise = SOLVER_SLACK * min(largest, 1.0)
    if result.tiers and result.tiers.leading:  # a follower's lists would bury the leader's choice
        decisions = [table for table in decisions if not (table.index.axes and table.name in result.tiers.following)]
    if any(table.label for table in decisions):
        decisions = [table for table in decisions if table.label]
    has_long = any(_is_long(table, _used(table, noise)) for table in decisions[:_MOST_TABLES])
    sentences = [_decision(table, noise) for table in decisions[: _MOST_TABLES - has_long]]
    if result.outcomes_tried:
        sentences.append(f"It works in {counted(result.outcomes_tried, 'outcome')}; the others are not proved.")
    return " ".join(filter(None, [*sentences, _value(result, terms)]))


def _rounded_outwards(value: float, way: int, digits: int, slack: float = SOLVER_SLACK) -> float:
    """So that "at most" stays true with fewer digits."""
    if not value:
        return value
    step = min(1.0, 10.0 ** (np.floor(np.log10(abs(value))) + 1 - digits))
    return float(way * step * np.ceil((way * value - slack * abs(value)) / step))


def _value(result: Result, terms: Terms) -> str:
    if result.goal is None or result.objective is None:
        return ""
    objective = result.objective
    if result.goal.criterion in _BOUNDING and terms.objective_digits < STANDARD.objective_digits:
        objective = _rounded_outwards(objective, 1 if result.goal.sense == "minimize" else -1, terms.objective_digits)
    name, value = result.goal.caption, amount(objective, result.goal.unit, terms.objective_digits)
    edge = "at most" if result.goal.sense == "minimize" else "at least"
    return {
        "plain": f"{name} is {value}.",
        "worst": f"{name} is {edge} {value} {terms.in_every_scenario}.",
        "nominal": f"{name} is {value} {terms.at_nominal}, and the rules hold {terms.in_every_scenario}.",
        "regret": f"{name}, against the best plan in hindsight, is {edge} {value}.",
        "expected": f"{name} is {value} on average.",
        "worst-expected": f"{name} is {edge} {value} on average, {terms.under_worst_distribution}.",
        "worst-measured": f"{name} is {edge} {value}, {terms.under_worst_distribution}.",
    }[result.goal.criterion]


def _decision(table: Table, noise: float) -> str:
    if not table.index.axes:
        value = float(table.values[0]) * (abs(table.values[0]) > noise)
        written = ("yes" if value else "no") if table.kind == "binary" else amount(value, table.unit, 4)
        return f"{table.caption}: {written}."
    used = _used(table, noise)
    if _is_long(table, used):
        return f"{table.caption}: {_summary(table, np.array(used))}."
    keys = ["–".join(map(str, table.index.key(place))) for place in used]
    if table.kind != "binary":
        keys = [_entry(table.index, place, is_first=place == used[0]) for place in used]
        keys = [
            f"{amount(table.values[place], table.unit, 4)} for {key}" for place, key in zip(used, keys, strict=True)
        ]
    return f"{table.caption}: {listed(keys, most=2 * _MOST_ENTRIES) or 'none'}."


def _entry(index: Index, place: int, is_first: bool = True) -> str:
    """`Leeds–Hull`, `week 3` or `Coal (hour 9)`. After the first of a list, numbers alone need no name."""
    key = index.key(place)
    words = [element for element in key if isinstance(element, str)]
    are_pairs = len({axis.name for axis in index.axes}) < len(key) or any(axis.continues_tuple for axis in index.axes)
    if len(words) == len(key) or not (words or is_first) or are_pairs:
        return "–".join(map(str, key))
    names = (singular(axis.name).lower() if len(axis.name) > 2 else axis.name for axis in index.axes)
    numbers = [
        f"{name} {element}".strip() for name, element in zip(names, key, strict=True) if isinstance(element, int)
    ]
    head, *rest = ["–".join(words), *numbers] if words else numbers
    return f"{head} ({', '.join(rest)})" if rest else head


def _used(table: Table, noise: float) -> list[int]:
    sizes = np.abs(table.values)
    return list(np.flatnonzero(sizes > max(noise, SOLVER_SLACK * sizes.max())).tolist())


def _is_long(table: Table, used: list[int]) -> bool:
    return len(used) > (2 * _MOST_ENTRIES if table.kind == "binary" else _MOST_ENTRIES)


def _summary(table: Table, used: Ints) -> str:
    """Too many entries to list: the largest by name, and a count of the rest."""
    index = table.index
    if table.kind == "binary":
        return _choices(index, used)
    order = used[np.argsort(-np.abs(table.values[used]), kind="stable")]
    amounts = [amount(table.values[place], table.unit, 4) for place in order[:_MOST_COMPARED].tolist()]
    ties = next((count for count, text in enumerate(amounts) if text != amounts[0]), len(amounts))
    if ties == 1:
        named = [f"{amounts[k]} for {_entry(index, order[k])}" for k in range(_MOST_NAMED - (len(index.axes) > 1))]
        return f"{', '.join(named)} and {len(used) - len(named):,} more"
    tied = np.sort(order[:ties]).tolist()
    names = [_entry(index, place, is_first=place == tied[0]) for place in tied]
    if ties == _MOST_COMPARED:
        return f"{amounts[0]} for {', '.join(names[:_MOST_NAMED])} and many more"
    rest = f", and less for {counted(len(used) - ties, 'other')}" * (ties < len(used))
    return f"{amounts[0]} for {_few(names, _MOST_NAMED - (len(index.axes) > 1))}{rest}"


def _choices(index: Index, used: Ints) -> str:
    """How often each element of the first set is chosen or, if none is chosen twice, the choices themselves."""
    firsts = np.unravel_index(used, index.shape)[0] if index.cells is None else index.cells[used, 0]
    counts = np.bincount(firsts)
    if counts.max() == 1 or index.axes[1].continues_tuple:
        named = [_entry(index, place) for place in used[:_MOST_ENTRIES].tolist()]
        return f"{', '.join(named)} and {len(used) - len(named):,} more"
    busiest, owners = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)], Index(index.axes[:1])
    often = ["once" if count == 1 else f"{count:,} times" for count in counts.tolist()]
    return _few(
        [
            f"{_entry(owners, k)} {often[k] if isinstance(owners.key(k)[0], str) else f'({often[k]})'}"
            for k in busiest.tolist()
        ],
        _MOST_NAMED,
    )


def _few(names: list[str], most: int) -> str:
    """A last name is no longer than "1 more"."""
    return listed(names, most=most + (len(names) == most + 1))


def assurance_in_words(found: ProbabilisticGuarantee) -> str:
    size = f"{'A budget' if found.kind == 'budget' else 'A radius'} of {number(found.size, 4)} in `{found.name}`"
    percent = np.floor(found.probability * 1e4 + NOISE) / 100  # a promise is never rounded up
    return f"{size} makes each single rule hold with a probability of at least {number(percent, 4)} %."


def rule_in_words(rule: Rule, place: int) -> str:
    """`40 + 0.5 demand[1] - demand[2]`."""
    slopes = rule.slopes[place]
    used = np.flatnonzero(np.abs(slopes) > NOISE).tolist()
    terms = [_term(slopes[k], rule.unknowns[k]) for k in used[:_MOST_TERMS]]
    return " ".join([number(rule.constants[place]), *terms, *["+ …"] * (len(used) > _MOST_TERMS)])


def _term(slope: float, name: str) -> str:
    sign, size = "-" if slope < 0 else "+", number(abs(slope), 4)
    return f"{sign} {name}" if size == "1" else f"{sign} {size} {name}"
