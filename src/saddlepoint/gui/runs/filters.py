"""Search, and the boxes that narrow the list."""

from collections import Counter
from collections.abc import Callable

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from saddlepoint.gui.widgets.layouts import row
from saddlepoint.storage.records import RunSummary
from saddlepoint.views.common.wording import STATUSES, brief_ending, shorten

BIN = "bin:"
_TESTS: dict[str, Callable[[RunSummary, str], bool]] = {
    "starred": lambda run, _: run.labels.starred,
    "experiment": lambda run, name: run.labels.experiment == name,
    "tag": lambda run, tag: tag in run.labels.tags,
    "model": lambda run, title: run.title == title,
    "status": lambda run, status: run.ending == status,
}


class Filters(QWidget):
    """A box's entry holds `kind:value`, and nothing for all."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search names, tags and notes", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the runs")
        self.group, self.model, self.outcome = map(self._box, ("Show", "Model", "Outcome"))
        self.search.textChanged.connect(self.changed)
        self.setLayout(row(self.search, self.group, self.model, self.outcome, grow=self.search))

    @property
    def shows_bin(self) -> bool:
        return bool(self.group.currentData() == BIN)

    def offer(self, runs: list[RunSummary], binned: int) -> None:
        experiments = Counter(run.labels.experiment for run in runs if run.labels.experiment)
        tags = Counter(tag for run in runs for tag in run.labels.tags)
        groups = {"": "All runs", "starred:": "★ Starred"}
        groups |= {f"experiment:{name}": f"{shorten(name, 40)} ({n:,})" for name, n in sorted(experiments.items())}
        groups |= {f"tag:{tag}": f"#{shorten(tag, 40)} ({n:,})" for tag, n in sorted(tags.items())}
        _fill(self.group, groups | {BIN: f"Deleted ({binned:,})"})
        titles, statuses = sorted({run.title for run in runs}), {run.ending for run in runs}
        _fill(self.model, {"": "Any model"} | {f"model:{title}": shorten(title, 60) for title in titles})
        outcomes = {
            f"status:{status}": brief_ending(status) for status in (*STATUSES, "interrupted") if status in statuses
        }
        _fill(self.outcome, {"": "Any outcome"} | outcomes)

    def apply_to(self, runs: list[RunSummary]) -> list[RunSummary]:
        for box in (self.group, self.model, self.outcome):
            kind, _, value = (box.currentData() or "").partition(":")
            if test := _TESTS.get(kind):
                runs = [run for run in runs if test(run, value)]
        words = [word.lstrip("#") for word in self.search.text().casefold().split()]
        return [run for run in runs if run.matches(words)] if words else runs

    def clear(self) -> None:
        with QSignalBlocker(self):
            self.search.clear()
            for box in (self.group, self.model, self.outcome):
                box.setCurrentIndex(0)

    def _box(self, name: str) -> QComboBox:
        box = QComboBox(maxVisibleItems=18, minimumContentsLength=14)
        box.setAccessibleName(name)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.currentIndexChanged.connect(self.changed)
        return box


def _fill(box: QComboBox, entries: dict[str, str]) -> None:
    chosen = box.currentData()
    with QSignalBlocker(box):
        box.clear()
        for key, words in entries.items():
            box.addItem(words, key)
        box.setCurrentIndex(max(0, box.findData(chosen)))
    box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
