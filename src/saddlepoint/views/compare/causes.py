"""What differs in what was asked: the data, the model and the options."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from saddlepoint.model.authoring.analysis import Analysis, analyse
from saddlepoint.model.core.result import Table
from saddlepoint.model.formats.kinds import is_imported
from saddlepoint.model.language.syntax import Statement
from saddlepoint.model.language.tokens import tokens
from saddlepoint.storage.records import Run
from saddlepoint.views.compare.panels import GIVEN, Panel, Row, keep_differences, number_rows, text_rows


def causes(runs: Sequence[Run]) -> list[Panel]:
    analyses = [analyse(run.job.source) for run in runs]
    given = [[found for found in analysis.inputs if not found.derived] for analysis in analyses]
    tables = [[Table(one.name, one.label, "let", one.index, one.values) for one in inputs] for inputs in given]
    numeric = set.intersection(*({one.name for one in inputs} for inputs in given))
    data = keep_differences(number_rows(tables, GIVEN)) or keep_differences(text_rows([_files(run) for run in runs]))
    model = _rewritten([_statements(analysis, numeric) for analysis in analyses])
    options = keep_differences(text_rows(list(map(_options, runs, analyses))))
    return [
        Panel("data", "Data that differs", data),
        Panel("model", "Lines of the model that differ", model, is_code=True),
        Panel("options", "Options that differ", options),
    ]


def _files(run: Run) -> dict[str, str]:
    """For a table whose numbers are the same and whose words are not."""
    files = run.job.source.files.items()
    return {name: f"{len(data):,} bytes, {hashlib.sha256(data).hexdigest()[:6]}" for name, data in files}


def _options(run: Run, analysis: Analysis) -> dict[str, str]:
    options = {"method": "auto", **analysis.options, **run.job.options}
    return options | ({"method": run.job.method} if run.job.method else {})


def _statements(analysis: Analysis, numeric: set[str]) -> dict[str, str]:
    """By name, so that their order makes no difference. Numbers are compared as data."""
    if is_imported(analysis.source):
        lines = (" ".join(line.split()) for line in analysis.source.text.splitlines())
        return dict.fromkeys(filter(None, lines), "present")
    found, seen = {}, Counter[str]()
    for line in analysis.document.statements:
        if line.keyword != "option" and not (line.keyword in ("param", "change") and line.name in numeric):
            seen[key := _key(line, analysis)] += 1
            found[key + f" ({seen[key]})" * (seen[key] > 1)] = analysis.document.written(line)
    return found


def _key(line: Statement, analysis: Analysis) -> str:
    entry = analysis.document.written(line.over) if line.keyword in ("fix", "change") and line.over else ""
    return " ".join(filter(None, [line.keyword, line.name, entry.strip("[]").replace('"', "")]))


def _rewritten(columns: list[dict[str, str]]) -> list[Row]:
    """Spacing and comments make no difference."""
    rows = []
    for row in keep_differences(text_rows(columns)):
        texts = [str(value or "") for value in row.values]
        meant = [[token.text for token in tokens(text) if token.kind not in ("comment", "newline")] for text in texts]
        marks = tuple(words != meant[0] for words in meant)
        rows.append(replace(row, values=tuple(" ".join(text.split()) or None for text in texts), marks=marks))
    return keep_differences(rows)
