"""What a report says about a run. It may compile the model and ask a solver, so keep it off the interface thread."""

from collections.abc import Iterator

from saddlepoint.model.authoring.analysis import Analysis, analyse
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.result import Result, Table
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.runs.wording import assurance_in_words
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.wording import GUARANTEES, SIGNS, duration, sentence, verdict
from saddlepoint.views.report.document import Item, Part, Point, Report, Text
from saddlepoint.views.tables.findings import finding_sections
from saddlepoint.views.tables.game_listings import gains
from saddlepoint.views.tables.listings import Listing, Section, listings_of
from saddlepoint.views.tables.topics import answer_sections, cause_sections, data_sections

_LONGEST_MODEL = 20_000  # characters


def report_of(run: Run, figures: tuple[Figure, ...]) -> Report:
    analysis, result = analyse(run.job.source), run.result
    parts = [
        Part("The question", list(_question(run, analysis)), in_summary=True),
        Part("The answer", list(_answer(run)), in_summary=True),
        Part("Charts", [], figures),
        Part("The answer in numbers", list(_numbers(result))),
        Part("Inputs", list(_inputs(analysis))),
        Part("The check", list(_check(result))),
        Part("The method", list(_method(run))),
        Part("The model as written", list(_model(run))),
    ]
    return Report(run.caption, _byline(run), [part for part in parts if part.items or part.figures])


def _byline(run: Run) -> str:
    when = run.created.astimezone()
    facts = [f"Run {run.id}" * bool(run.id), f"{when.day} {when:%B %Y, %H:%M}", run.labels.experiment]
    return " · ".join(filter(None, facts))


def _question(run: Run, analysis: Analysis) -> Iterator[Item]:
    lines = [line.label for line in analysis.document.having("about")]
    first, *rest = lines or [analysis.about or run.result.title or run.job.source.name]
    yield Text(first, "lead")
    if rest:
        yield Text(" ".join(rest))


def _answer(run: Run) -> Iterator[Item]:
    yield Text(run.result.message, "lead")
    yield Text(*verdict(run.result))
    yield from (Text(assurance_in_words(found)) for found in run.result.assurances)
    if run.labels.notes.strip():
        yield from (Text("Notes", "heading"), Text(run.labels.notes.strip()))


def _numbers(result: Result) -> Iterator[Item]:
    causes = [*finding_sections(result), *cause_sections(result)]
    for section in [*causes, *answer_sections(result), *data_sections(result)]:
        yield from _section(section)


def _section(section: Section) -> Iterator[Item]:
    yield Text(section.title, "heading")
    yield from map(Text, section.remarks)
    if section.note:
        yield Text(section.note, "note")
    yield from section.listings


def _inputs(analysis: Analysis) -> Iterator[Item]:
    given = (found for found in analysis.inputs if not found.derived)
    yield from listings_of([Table(found.name, found.label, "let", found.index, found.values) for found in given])


def _check(result: Result) -> Iterator[Item]:
    if not result.check:
        yield Text("There is no answer to check.", "note")
    elif result.checked:
        yield Text("The answer was tested against the model as written, independently of the method.", "note")
    else:
        yield Text("The answer did not pass its check. Do not rely on it.", "bad")
    for item in sorted(result.check, key=lambda item: item.passed):
        tone, name = "good" if item.passed else "bad", caption_and_unit("", item.name)[0]
        yield Point(SIGNS[tone], tone, name if item.passed else f"{name}: failed", sentence(item.detail))
        if any(table.index.size for table in item.gains):
            yield Listing("", gains(result.payoffs, item.gains))


def _method(run: Run) -> Iterator[Item]:
    result = run.result
    if result.method:
        guarantee = sentence(GUARANTEES[result.guarantee]) if result.guarantee else ""
        yield Text(f"The method “{result.method}” took {duration(result.seconds)}. {guarantee}".strip())
    for place, step in enumerate(result.steps, 1):
        title = step.title if step.exact else f"{step.title} (not exact)"
        yield Point(f"{place}.", "accent" if step.exact else "warning", title, step.reason)
    options = ", ".join(f"{key} = {value}" for key, value in run.job.options.items())
    software = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    facts = {"Problem": result.summary, "Options": options, "Software": software}
    yield from (Text(f"{name}: {words}.", "note") for name, words in facts.items() if words)


def _model(run: Run) -> Iterator[Item]:
    source = run.job.source
    if is_imported(source) or len(source.text) > _LONGEST_MODEL:
        yield Text(f"The model, {source.name}, is kept with the run in Saddlepoint.", "note")
    else:
        yield Text(source.text.strip(), "code")
