"""A slider whose range no longer fits its data."""

import math
from dataclasses import replace

from saddlepoint.model.base.phrases import number
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.names import RULES, uses
from saddlepoint.model.editing.spans import replacing
from saddlepoint.model.importing.changes import Changes
from saddlepoint.model.importing.findings import Drafter, Finding, settle
from saddlepoint.model.importing.targets import Inputs
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Attribute, Node, Number, Operation, Statement


def review_slider(line: Statement, changes: Changes, drafter: Drafter) -> Finding | None:
    slider = line.attribute("slider")
    if slider is None or line.name not in changes.inputs.targets:
        return None
    text, what = drafter.document.text, f"the slider of `{line.name}`"
    start = text.rfind("slider", line.span.start, slider.values[0].span.start)
    dropping = [Edit(len(text[:start].rstrip()), slider.values[-1].span.end, "")]
    if line.name in changes.widened:
        return settle(drafter.draft("slider", line, ("drop",)), what, dropping, why="is for one number")
    ends = _fitted(line, slider, changes)
    if ends is None:
        return None
    draft = drafter.draft("slider", line, ("remap", "drop", "keep"))
    if draft.action != "remap":
        return settle(draft, what, dropping, why="no longer fits")
    fitting = [replacing(node, literal(end)) for node, end in zip(slider.values, ends, strict=False)]
    return Finding(replace(draft, sentence=f"Let {what} run from {number(ends[0])} to {number(ends[1])}."), fitting)


def _fitted(line: Statement, slider: Attribute, changes: Changes) -> tuple[float, float] | None:
    """A range that ended at a list's size follows it, and any range takes in its new value."""
    low, high = (_plain_number(node) for node in slider.values[:2])
    if low is None or high is None:
        return None
    as_long = (change for change in changes.lists.values() if len(change.old) == high and len(change.new) > low)
    top = next((len(change.new) for change in as_long if _limits(line, change.name, changes.inputs)), high)
    values = changes.values.get(line.name, changes.inputs.values[line.name] if top != high else {}).values()
    numbers = [value for value in values if not isinstance(value, str) and math.isfinite(value)]
    ends = min([low, *numbers]), max([top, *numbers])
    return None if ends == (low, high) else ends


def _limits(param: Statement, list_name: str, inputs: Inputs) -> bool:
    members = inputs.line(list_name)
    return any(uses(rule, param) and uses(rule, members) for rule in inputs.document.having(*RULES))


def _plain_number(node: Node) -> float | None:
    if isinstance(node, Operation) and node.operator == "neg" and isinstance(node.operands[0], Number):
        return -node.operands[0].value
    return node.value if isinstance(node, Number) else None
