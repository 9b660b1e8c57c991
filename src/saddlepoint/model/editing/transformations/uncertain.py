"""“This number is uncertain”: the written value stays as the forecast, and goals and rules use the actual one."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from saddlepoint.model.base.diagnostics import Span, fault
from saddlepoint.model.base.phrases import caption_and_unit, listed
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.names import GOALS, name_edit, uses
from saddlepoint.model.editing.parts import Parts, parts_of
from saddlepoint.model.editing.spans import apply_edits
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.switching import is_off
from saddlepoint.model.editing.timing import Timing
from saddlepoint.model.editing.traits import Traits
from saddlepoint.model.editing.transformations.steps import Steps
from saddlepoint.model.editing.transformations.waiting import BOUND_WORDS, set_timings
from saddlepoint.model.editing.vocabulary import Vocabulary
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.syntax import IndexList, Statement, walk

PAST_EXTREME = "past"
MOMENTS_ONLY = "moments"
LAWS = {
    "normal": "mean = {mean}, deviation = {spread}",
    "gamma": "mean = {mean}, deviation = {spread}",
    "lognormal": "mean = {mean}, deviation = {spread}",
    "triangular": "low = {mean} - {spread}, mode = {mean}, high = {mean} + {spread}",
    "uniform": "low = {mean} - {spread}, high = {mean} + {spread}",
    "exponential": "mean = {mean}",
    "poisson": "mean = {mean}",
    MOMENTS_ONLY: "expect(({unknown} - {mean})^2) <= ({spread})^2",
}
_USERS = (*GOALS, "constraint", "shared", "let", "var")


@dataclass(frozen=True)
class Doubt:
    """`spread` is a share of the forecast if `relative`. `size` is a budget, a radius, or a distance from data.

    Past values are moved onto the forecast if `is_centred`. `low` and `high` bound them: each is a number,
    `PAST_EXTREME` or empty. `timings` says when decisions are taken; those that it leaves out stay as they are.
    With the shape `law`, the forecast is the mean of that one of `LAWS`.
    """

    shape: str = "range"
    spread: float = 0.2
    relative: bool = True
    size: float = 1.0
    samples: str = ""
    is_centred: bool = False
    low: str = ""
    high: str = ""
    timings: Mapping[str, Timing] = field(default_factory=dict)
    law: str = "normal"


def made_uncertain(document: Document, param: Statement, doubt: Doubt) -> str:
    steps, forecast = Steps(document), parts_of(document, param)
    actual = steps.name(f"{param.name}_actual")
    spans = [span for line in document.having(*_USERS) for span in _live_uses(document, line, param)]
    if not spans and (kept := left_certain(document, param)):
        users = listed([f"`{name}`" for name in kept], most=3)
        raise fault(f"it serves only as a condition or as data ({users}); use it in a rule first.")
    if not spans:
        raise fault(f"no goal or rule uses `{param.name}` yet.")
    table = _Table(Vocabulary(document), param)
    steps.document = editable(apply_edits(document.text, (name_edit(document.text, span, actual) for span in spans)))
    {"past": _from_past, "law": _by_law}.get(doubt.shape, _in_set)(steps, forecast, table, actual, doubt)
    set_timings(steps, doubt.timings)
    return steps.text


def left_certain(document: Document, param: Statement) -> list[str]:
    """Conditions, listed values and other data cannot follow an unknown, so they keep the forecast."""
    lines = (
        line for line in document.statements if line.name and line.keyword != "change" and not is_off(document, line)
    )
    return [line.name for line in lines if len(uses(line, param)) > len(_live_uses(document, line, param))]


def sample_tables(document: Document, param: Statement) -> list[str]:
    """Data with one more index in front, which could hold its past values. No decision runs over past cases."""
    planned = {name for line in document.having("var") for name in sets_of(line)}
    lines = (line for line in document.having("param") if line.over and not is_off(document, line))
    return [
        line.name for line in lines if sets_of(line)[1:] == sets_of(param) and sets_of(line)[0] not in {"", *planned}
    ]


def _live_uses(document: Document, line: Statement, param: Statement) -> list[Span]:
    if line.keyword not in _USERS or line.name == f"{param.name}_actual":
        return []
    lists = [node.span for node in walk(line) if isinstance(node, IndexList)]
    if line.keyword == "var":
        lists += [attribute.span for attribute in line.attributes if attribute.word not in BOUND_WORDS]
    return [span for span in uses(line, param) if not any(over.start <= span.start < over.end for over in lists)]


class _Table:
    """How to write a symbol that has the param's shape."""

    def __init__(self, vocabulary: Vocabulary, param: Statement) -> None:
        self.vocabulary, self.each = vocabulary, vocabulary.each(param)
        self.indices = list(vocabulary.bound(self.each))
        self.caption, self.unit = caption_and_unit(param.label, param.name)
        if param.over and not self.indices:
            raise fault(f"`{param.name}` runs over a range with no name; give it a list first.")

    def at(self, name: str, *first: str) -> str:
        indices = ", ".join((*first, *self.indices))
        return f"{name}[{indices}]" if indices else name

    def label(self, words: str, has_unit: bool = False) -> str:
        return f"{self.caption}: {words}" + (f" [{self.unit}]" if self.unit and has_unit else "")


def _in_set(steps: Steps, forecast: Parts, table: _Table, actual: str, doubt: Doubt) -> None:
    if steps.active("random"):
        raise fault("the model already has an unknown with probabilities, and the two kinds do not mix.")
    if doubt.shape != "range" and not table.each:
        raise fault("a single number has only a range.")
    shift, spread = steps.name(f"{forecast.name}_shift"), _spread(steps, forecast.name, table, doubt)
    bounds = () if doubt.shape == "ellipsoid" else ("in [-1, 1]",)
    last = Parts("uncertain", shift, table.each, attributes=bounds, label=table.label("shift"))
    steps.add(last)
    if doubt.shape != "range":
        relation = _limit(steps, forecast.name, table, table.at(shift), doubt)
        last = Parts("uncertainty", steps.name(f"{forecast.name}_limit"), body=relation, label=table.label("limit"))
        steps.add(last)
    value, moved = table.at(forecast.name), table.at(shift)
    body = f"{value} * (1 + {spread} / 100 * {moved})" if doubt.relative else f"{value} + {spread} * {moved}"
    steps.add(Parts("let", actual, table.each, body, label=table.label("actual", has_unit=True)), after=last)


def _spread(steps: Steps, name: str, table: _Table, doubt: Doubt) -> str:
    value = round(100 * doubt.spread, 10) if doubt.relative else doubt.spread
    slider = f"0..{literal(max(100.0, value))} step 1" if doubt.relative else f"0..{literal(4 * value or 1.0)}"
    label = table.label("may be off by [%]") if doubt.relative else table.label("may be off by", has_unit=True)
    return steps.add_dial(f"{name}_spread", literal(value), slider, label)


def _limit(steps: Steps, name: str, table: _Table, shift: str, doubt: Doubt) -> str:
    count, size = f"sum(1 for {table.each})", literal(doubt.size)
    if doubt.shape == "budget":
        budget = steps.add_dial(f"{name}_budget", size, f"0..{count} step 0.1", table.label("how many at once"))
        return f"sum(abs({shift}) for {table.each}) <= {budget}"
    slider = f"0..{literal(max(4.0, doubt.size))} step 0.1"
    if doubt.shape == "ellipsoid":
        radius = steps.add_dial(f"{name}_radius", size, slider, table.label("radius"))
        return f"norm([{shift} for {table.each}], 2) <= {radius}"
    reach = steps.add_dial(f"{name}_reach", size, slider, table.label("how far the total may stray"))
    return f"-{reach} * sqrt({count}) <= sum({shift} for {table.each}) <= {reach} * sqrt({count})"


def _refuse_a_range(steps: Steps) -> None:
    if steps.active("uncertain"):
        raise fault("the model already has an unknown in a range, and the two kinds do not mix.")


def _by_law(steps: Steps, forecast: Parts, table: _Table, actual: str, doubt: Doubt) -> None:
    """The entries are independent, unless only their moments are known."""
    _refuse_a_range(steps)
    mean, pattern, spread = table.at(forecast.name), LAWS[doubt.law], ""
    if "{spread}" in pattern:
        dial = _spread(steps, forecast.name, table, doubt)
        spread = f"abs({mean}) * {dial} / 100" if doubt.relative else dial
    unknown = Parts("random", actual, table.each, label=table.label("actual", has_unit=True))
    steps.add(unknown)
    body = pattern.format(mean=mean, spread=spread, unknown=table.at(actual))
    if doubt.law == MOMENTS_ONLY:
        for word, relation in (("mean", f"expect({table.at(actual)}) == {mean}"), ("scatter", body)):
            name = steps.name(f"{forecast.name}_{word}")
            steps.add(Parts("ambiguity", name, table.each, relation, label=table.label(word)))
    else:
        steps.add(Parts("distribution", actual, table.each, f"{doubt.law}({body})"))
    steps.average_goals(unknown)


def _from_past(steps: Steps, forecast: Parts, table: _Table, actual: str, doubt: Doubt) -> None:
    _refuse_a_range(steps)
    if doubt.samples not in table.vocabulary.symbols:
        raise fault("choose or import a table of past values.")
    cases = table.vocabulary.places[doubt.samples][0][0]
    case = steps.name("k")
    samples = _centre(steps, forecast.name, table, doubt.samples, case, cases) if doubt.is_centred else doubt.samples
    past = f"{table.at(samples, case)} for {case} in {cases}"
    low = f"min({past})" if doubt.low == PAST_EXTREME else doubt.low
    high = f"max({past})" if doubt.high == PAST_EXTREME else doubt.high
    support = Traits(low=low, high=high).attributes
    unknown = Parts("random", actual, table.each, attributes=support, label=table.label("actual", has_unit=True))
    steps.add(unknown)
    family = f"scenarios(samples = {samples})"
    if doubt.size:
        label = table.label("distance from the past", has_unit=True)
        radius = steps.add_dial(f"{forecast.name}_radius", literal(doubt.size), f"0..{literal(4 * doubt.size)}", label)
        family = f"wasserstein(samples = {samples}, radius = {radius}, norm = 1)"
    steps.add(Parts("distribution", actual, body=family))
    steps.average_goals(unknown)


def _centre(steps: Steps, forecast: str, table: _Table, samples: str, case: str, cases: str) -> str:
    """Each past value keeps its distance from the past's average, and the forecast takes that average's place."""
    other = steps.name("j")
    average = f"sum({table.at(samples, other)} for {other} in {cases}) / size({cases})"
    body = f"{table.at(forecast)} + {table.at(samples, case)} - {average}"
    over = ", ".join(filter(None, (f"{case} in {cases}", table.each)))
    label = table.label("past values around the forecast", has_unit=True)
    return steps.add(Parts("param", steps.name(f"{forecast}_cases"), over, body, label=label))
