"""The words of a model that tell of its old data: the description, labels, comments and units."""

import re
from collections.abc import Iterator
from dataclasses import replace

from saddlepoint.model.base.diagnostics import Span
from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.editing.spans import line_start
from saddlepoint.model.importing.changes import Changes
from saddlepoint.model.importing.findings import Drafter, Finding, settle
from saddlepoint.model.importing.mapping import Consequence, Mention
from saddlepoint.model.importing.units import currency_change, in_currency, unit_doubt
from saddlepoint.model.language.document import Edit
from saddlepoint.model.language.syntax import Node, Statement
from saddlepoint.model.language.tokens import quoted, tokens

DESCRIBING = ("title", "about", "remark")
OUTDATED = "tells of the old data"
ABOUT_THE_DATA = re.compile(r"\b(?:synthetic|figures|sample data|made.up)\b", re.IGNORECASE)
_FIGURE = re.compile(r"(?<![\w(])\d")  # not the year of a citation
_COUNTS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


class Story:
    def __init__(self, changes: Changes, drafter: Drafter) -> None:
        self._changes, self._drafter, self._document = changes, drafter, drafter.document
        staying = {part for change in changes.lists.values() for key in change.new for part in key}
        old = ((name, part) for name, change in changes.lists.items() for key in change.old for part in key)
        self._gone = [
            (name, part) for name, part in dict.fromkeys(old) if isinstance(part, str) and part not in staying
        ]
        self._currencies = currency_change(changes.inputs, changes.matches)
        self._money = self._draft_currency()

    def description(self, line: Statement) -> Finding | None:
        lists = self._changes.lists.values()
        sizes = {len(change.old) for change in lists if len(change.old) != len(change.new)}
        counts = (word for size, word in enumerate(_COUNTS, 2) if size in sizes)
        is_counting = any(_word(word, re.IGNORECASE).search(line.label) for word in counts)
        has_figures = is_counting or _FIGURE.search(line.label) or ABOUT_THE_DATA.search(line.label)
        if not (self._named_in(line.label, re.IGNORECASE) or (has_figures and self._changes.outdates_story)):
            return None
        draft = self._drafter.draft("story", line, ("drop", "keep"), text=line.label)
        dropping = self._drafter.deletion(*self._sentence_around(line))
        return settle(draft, f"the line “{draft.text}”", dropping, why=OUTDATED)

    def label(self, line: Statement) -> Finding | None:
        named = self._named_in(line.label, re.NOFLAG)
        if not named:
            return None
        remaps = self._changes.remaps(named)
        draft = self._drafter.draft("label", line, ("drop", "remap", "keep"), remaps, line.label)
        words = self._in_new_currency(line.label)
        unit = caption_and_unit(words, line.name)[1]
        for remap in draft.remaps:
            words = str(remap.new).join(_word(str(remap.old), re.NOFLAG).split(words))
        dropping = self._relabel(line, f"[{unit}]" if unit else "")
        return settle(draft, f"the label “{draft.text}”", [dropping], [self._relabel(line, words)])

    def comments(self) -> Iterator[Finding]:
        for span in self._document.comments if self._changes.outdates_story else ():
            words = self._document.text[span.start : span.end]
            if ABOUT_THE_DATA.search(words) or self._named_in(words, re.NOFLAG):
                draft = self._drafter.draft("comment", Node(span), ("drop", "keep"), text=words.lstrip("# "))
                yield settle(draft, f"the comment “{draft.text}”", self._erase(span), why=OUTDATED)

    def units(self, lines: list[Statement]) -> Iterator[Finding]:
        """`lines` are those whose labels stay otherwise."""
        inputs = self._changes.inputs
        for match in self._changes.matches:
            if doubt := unit_doubt(inputs, match):
                draft = self._drafter.draft("unit", inputs.line(match.target.name), ("keep",))
                yield Finding(replace(draft, sentence=doubt))
        if self._money:
            labels = ((line, self._in_new_currency(line.label)) for line in lines)
            yield Finding(self._money, [self._relabel(line, label) for line, label in labels if label != line.label])

    def _draft_currency(self) -> Consequence | None:
        if self._currencies is None:
            return None
        own, theirs = self._currencies
        draft = self._drafter.draft("unit", Node(Span(-1, -1, 1, 1)), ("remap", "keep"), text=own)
        said = f"The labels say {theirs}, as the file does," if draft.action == "remap" else f"The file is in {theirs},"
        return replace(draft, sentence=f"{said} and not {own}; no number is converted.")

    def _in_new_currency(self, label: str) -> str:
        is_wanted = self._money is not None and self._money.action == "remap"
        return in_currency(label, self._currencies[1]) if self._currencies and is_wanted else label

    def _sentence_around(self, line: Statement) -> list[Statement]:
        """A sentence may run on over several lines of one kind."""
        run: list[Statement] = []
        for other in self._document.having(line.keyword):
            run.append(other)
            if other.label.rstrip().endswith((".", "?", "!")):
                if line in run:
                    return run
                run = []
        return run

    def _relabel(self, line: Statement, label: str) -> Edit:
        text, offset = self._document.text, line.span.start
        last = [token.span for token in tokens(text[offset : line.span.end]) if token.kind == "string"][-1]
        start, end = offset + last.start, offset + last.end
        return Edit(start, end, quoted(label)) if label else Edit(len(text[:start].rstrip()), end, "")

    def _erase(self, comment: Span) -> list[Edit]:
        text = self._document.text
        if text[line_start(text, comment.start) : comment.start].strip():
            return [Edit(len(text[: comment.start].rstrip()), comment.end, "")]
        return self._drafter.deletion(Node(comment))

    def _named_in(self, words: str, flags: re.RegexFlag) -> list[Mention]:
        lowered = words.lower()
        near = ((name, old) for name, old in self._gone if len(old) > 1 and old.lower() in lowered)
        return [(name, old) for name, old in near if _word(old, flags).search(words)]


def _word(word: str, flags: re.RegexFlag) -> re.Pattern[str]:
    return re.compile(rf"(?<!\w){re.escape(word)}(?!\w)", flags)
