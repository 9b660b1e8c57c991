"""Why there is no plan, in the model's own labels: the clash, the number behind it, and the change."""

from collections.abc import Sequence
from dataclasses import replace

from saddlepoint.model.base.phrases import amount, capitalised, listed, number
from saddlepoint.model.core.result import Finding, Result, Suspect

_MOST_RULES, _MOST_PLACES, _MOST_CHANGES = 4, 2, 3
_BOUNDS = {"≥": "the floor on ", "≤": "the limit on "}
_ALL_DIGITS = 12  # of a number that the user typed, or may type


def suspect_name(suspect: Suspect) -> str:
    """`Demand for London`, or `A number in “Capacity” (line 9)`."""
    if suspect.position is None:
        return f"A number in “{suspect.caption}” (line {suspect.span.line})"
    return f"“{suspect.caption}” for {suspect.place}" if suspect.place else f"“{suspect.caption}”"


def suspect_in_words(suspect: Suspect) -> str:
    """Without a full stop."""
    return f"{suspect_name(suspect)} is {amount(suspect.value, _unit(suspect), _ALL_DIGITS)}{_oddity(suspect)}"


def _unit(suspect: Suspect) -> str:
    return "" if suspect.position is None else suspect.unit


def _oddity(suspect: Suspect) -> str:
    neighbour = suspect.neighbour or 0.0
    match suspect.oddity:
        case "large":
            return f", {number(suspect.value / neighbour, 2)} times the next largest"
        case "small":
            return f", while the next smallest is {number(neighbour)}"
        case "negative" | "positive":
            return f", the only {suspect.oddity} one"
        case "zero":
            return ", the only zero"
        case "off_slider":
            return f", while its slider ends at {number(neighbour)}"
        case "":
            return ""


def mended_in_words(suspect: Suspect) -> str:
    return amount(suspect.mended, _unit(suspect), _ALL_DIGITS)


def change_in_words(suspect: Suspect) -> str:
    name = suspect_name(suspect)
    name = name[0].lower() + name[1:]
    return f"Change {name} from {number(suspect.value, _ALL_DIGITS)} to {mended_in_words(suspect)}"


def repairs_of(result: Result) -> list[tuple[Suspect, ...]]:
    """Each gives a plan if all of its changes are made. The likeliest comes first."""
    mended = [suspect for suspect in result.suspects if suspect.mended is not None]
    joint = tuple(suspect for suspect in mended if suspect.is_joint)
    return [joint] if joint else [(suspect,) for suspect in mended]


def numbers_in_words(result: Result) -> str:
    """Sentences, each after a space."""
    if not result.suspects:
        return ""
    first, repair = result.suspects[0], next(iter(repairs_of(result)), ())
    if len(repair) > 1:
        odd = "".join(f" {suspect_in_words(suspect)}." for suspect in repair[:_MOST_CHANGES] if suspect.oddity)
        changes = [f"{suspect_name(suspect)} to {mended_in_words(suspect)}" for suspect in repair]
        return f"{odd} Changing {listed(changes, most=_MOST_CHANGES)} gives a plan."
    if not repair:
        return f" {suspect_in_words(first)}." if first.oddity else ""
    return f" {suspect_in_words(first)}. Changing it to {mended_in_words(first)} gives a plan."


def finding_name(finding: Finding) -> str:
    """`“Demand is met” for London`. A finding that was stored without labels has only its name."""
    if not finding.caption:
        return f"`{finding.name}`"
    return (
        f"“{finding.caption}”{f' for {finding.place}' * bool(finding.place)}{f' {finding.limit}' * bool(finding.limit)}"
    )


def _groups(findings: Sequence[Finding]) -> dict[str, list[Finding]]:
    """By statement, each under a name for all of its entries."""
    statements: dict[object, list[Finding]] = {}
    for finding in findings:
        statements.setdefault((finding.span, finding.limit[:1]) if finding.caption else finding.name, []).append(
            finding
        )
    return {_group_name(group): group for group in statements.values()}


def _group_name(group: list[Finding]) -> str:
    first = group[0]
    if len(group) == 1:
        return finding_name(first)
    places = listed([finding.place.replace(", ", "–") for finding in group], most=_MOST_PLACES + (len(group) == 3))
    return f"{_BOUNDS.get(first.limit[:1], '')}“{first.caption}” ({places})"


def _source_name(group: list[Finding]) -> str:
    """A lone bound goes without its number, which follows in the sentence."""
    first = group[0]
    if len(group) == 1 and first.limit:
        return _BOUNDS[first.limit[0]] + finding_name(replace(first, limit=""))
    return _group_name(group)


def conflict_in_words(findings: Sequence[Finding]) -> str:
    if not findings:
        return ""
    groups = _groups(findings)
    sums = {_source_name(group): sum(finding.share or 0.0 for finding in group) for group in groups.values()}
    asking, giving = ({name: way * total for name, total in sums.items() if way * total > 0} for way in (1, -1))
    if asking and giving:
        need, have = number(sum(asking.values())), number(sum(giving.values()))
        calls = f"{listed(list(asking), most=_MOST_RULES)} {'calls' if len(asking) == 1 else 'call'} for {need}"
        allows = f"{listed(list(giving), most=_MOST_RULES)} {'allows' if len(giving) == 1 else 'allow'} only {have}"
        if need != have:
            return f" {capitalised(calls)}, but {allows}."
    return f" {capitalised(listed(list(groups)))} cannot hold{' together' * (len(findings) > 1)}."
