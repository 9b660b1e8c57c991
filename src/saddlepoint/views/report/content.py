"""What a report says about a run. It may compile the model and ask a solver, so keep it off the interface thread."""

import re
from collections.abc import Iterator
from dataclasses import replace

from saddlepoint.model.authoring.analysis import Analysis, analyse
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.result import Result, Table
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.runs.wording import assurance_in_words
from saddlepoint.storage.records import Run
from saddlepoint.views.charts.figure import Figure
from saddlepoint.views.common.wording import GUARANTEES, SIGNS, duration, sentence, verdict
from saddlepoint.views.presenting.plain import plain_answer
from saddlepoint.views.report.document import Item, Part, Point, Report, Text
from saddlepoint.views.report.studies import study_parts
from saddlepoint.views.report.summary import plan_table
from saddlepoint.views.tables.findings import finding_sections
from saddlepoint.views.tables.game_listings import gains
from saddlepoint.views.tables.listings import Listing, Section, listings_of
from saddlepoint.views.tables.topics import answer_sections, cause_sections, data_sections

_LONGEST_MODEL = 20_000  # characters


def report_of(run: Run, figures: tuple[Figure, ...] | None) -> Report:
    """The first figure goes into the summary. With None, the studies have no charts either."""
    analysis, result, studies = analyse(run.job.source), run.result, study_parts(run)
    plan, charts = plan_table(result), figures or ()
    tests = [Text(f"{part.title}: {headline}") for part, headline in studies if headline]
    parts = [
        Part("The question", list(_question(run, analysis)), in_summary=True),
        Part("The answer", [*_answer(run), *filter(None, [plan]), *tests, *charts[:1]], in_summary=True),
        Part("Notes", [Text(notes)] if (notes := run.labels.notes.strip()) else [], in_summary=True),
        Part("The answer in numbers", list(_numbers(result))),
        *(told.part for told in studies),
        Part("Charts", list(charts[1:])),
        Part("Inputs", list(_inputs(analysis)), is_given=True),
        Part("The check", list(_check(result))),
        Part("The method", list(_method(run))),
        Part("The model as written", list(_model(run))),
    ]
    if figures is None:
        parts = [replace(part, items=[item for item in part.items if not isinstance(item, Figure)]) for part in parts]
    return Report(run.caption, _byline(run), [part for part in parts if part.items])


def _byline(run: Run) -> str:
    when = run.created.astimezone()
    facts = [f"Run {run.id}" * bool(run.id), f"{when.day} {when:%B %Y, %H:%M}", run.labels.experiment]
    return " · ".join(filter(None, facts))


def _question(run: Run, analysis: Analysis) -> Iterator[Item]:
    lines = [line.label for line in analysis.document.having("about")]
    first, *rest = lines or [analysis.about or _goal_question(run.result) or run.result.title or run.job.source.name]
    if first != run.caption or rest:  # or it would only repeat the heading
        yield Text(first, "lead")
    if rest:
        yield Text(" ".join(rest))


def _goal_question(result: Result) -> str:
    """For a model that does not say what it asks."""
    if result.goal is None:
        return ""
    return f"Which plan makes “{result.goal.caption}” {'lowest' if result.goal.sense == 'minimize' else 'highest'}?"


def _answer(run: Run) -> Iterator[Item]:
    yield Text(quote_names(_headline(run.result)), "lead")
    yield Text(*verdict(run.result))


def _headline(result: Result) -> str:
    return plain_answer(result) if result.has_answer else result.message


def quote_names(words: str) -> str:
    """A terminal's `name` as print has it."""
    return re.sub(r"`([^`]+)`", r"“\1”", words)


def _numbers(result: Result) -> Iterator[Item]:
    if _headline(result) != result.message:
        yield Text(quote_names(result.message))
    yield from (Text(assurance_in_words(found)) for found in result.assurances)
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
        yield Point(SIGNS[tone], tone, name if item.passed else f"{name}: failed", quote_names(sentence(item.detail)))
        if any(table.index.size for table in item.gains):
            yield Listing("", gains(result.payoffs, item.gains))


def _method(run: Run) -> Iterator[Item]:
    result = run.result
    if result.method:
        guarantee = sentence(GUARANTEES[result.guarantee]) if result.guarantee else ""
        yield Text(f"The method “{result.method}” took {duration(result.seconds)}. {guarantee}".strip())
    for place, step in enumerate(result.steps, 1):
        title = step.title if step.exact else f"{step.title} (not exact)"
        yield Point(f"{place}.", "accent" if step.exact else "warning", title, quote_names(step.reason))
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
