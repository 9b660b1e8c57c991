"""The list of runs, with its filters, and the chosen runs' details beside it."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QModelIndex, QObject
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.runs.actions import Actions
from saddlepoint.gui.runs.details import Details
from saddlepoint.gui.runs.filters import Filters
from saddlepoint.gui.runs.library_actions import LibraryActions
from saddlepoint.gui.runs.listing import RunsList
from saddlepoint.gui.runs.table import STAR, RunsModel
from saddlepoint.gui.state.workspace import Workspace
from saddlepoint.gui.widgets.layouts import column, in_frame, row
from saddlepoint.gui.widgets.placeholder import Placeholder
from saddlepoint.gui.widgets.plain import ElidedLabel, Label, button
from saddlepoint.model.base.phrases import counted
from saddlepoint.storage.records import DAYS_IN_BIN


class Browser(QWidget):
    """`handlers` has those actions that lead away from the list."""

    def __init__(self, workspace: Workspace, theme: Theme, handlers: Mapping[str, Callable[[], object]]) -> None:
        super().__init__()
        self._history, self._open = workspace.history, handlers["open"]
        self._wanted: set[int] | None = None  # the runs to select in the next list
        self._newest = 0
        self._is_searching = False  # the search box was chosen, and did not just inherit the focus
        self.library_actions, self.runs = LibraryActions(workspace, self), RunsModel(theme, self)
        self.filters, self.import_button = Filters(), button("Import…", "", "Take in runs that were shared with you")
        self.table, self.placeholder, self.details = RunsList(self.runs), Placeholder("runs", theme), Details()
        own = {"star": self._star, "delete": self._delete, "rename": self._rename, "share": self._share}
        self.deeds = Actions(self.table, {**handlers, **own})
        self._lay_out()
        self._subscribe(workspace)
        self._follow()

    def _lay_out(self) -> None:
        self.count, self.deleted = ElidedLabel(tone="muted"), Label(wrap=False)
        self.undo_button, self.empty_button = button("Undo", "quiet", "Ctrl+Z"), button("Remove for Good…", "quiet")
        foot = row(self.count, self.deleted, self.undo_button, self.empty_button, margins=(9, 0, 0, 0), grow=self.count)
        foot.addStrut(self.undo_button.sizeHint().height())
        body = column(self.table, self.placeholder)
        panel = in_frame(column(body, foot, spacing=2, margins=(6, 4, 6, 4), grow=body), "panel")
        self._side = in_frame(
            column(self.details, self.deeds, spacing=12, margins=(14, 12, 14, 14), grow=self.details), "panel"
        )
        self._side.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 31) + 28)
        top = row(Label("Runs", "display", wrap=False), self.filters, self.import_button, spacing=20, grow=self.filters)
        middle = row(panel, self._side, spacing=12, grow=panel)
        self.setLayout(column(top, middle, spacing=14, margins=(24, 16, 24, 10), grow=middle))

    def _subscribe(self, workspace: Workspace) -> None:
        self._history.listed.connect(self._follow)
        workspace.outcome.marked.connect(self._refresh)
        self.filters.search.installEventFilter(self)
        self.filters.changed.connect(self._narrow)
        self.filters.search.returnPressed.connect(self.table.setFocus)
        self.table.chosen_changed.connect(self._show_chosen)
        self.table.clicked.connect(self._click)
        self.table.doubleClicked.connect(lambda cell: self._open() if cell.column() != STAR else None)
        self.details.edited.connect(self.library_actions.relabel)
        self.details.name.returnPressed.connect(self.table.setFocus)
        self.library_actions.undoable_changed.connect(self._offer_undo)
        self.library_actions.arrived.connect(self._point_out)
        self.undo_button.clicked.connect(self.library_actions.undo)
        self.empty_button.clicked.connect(self.library_actions.empty_bin)
        self.import_button.clicked.connect(self.library_actions.ask_and_receive)

    def begin_search(self) -> None:
        self._is_searching = True
        self.filters.search.setFocus()
        self.filters.search.selectAll()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.KeyPress):
            self._is_searching = True
        return False

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._is_searching = False
        self.details.commit_edits()

    def _refresh(self) -> None:
        if self.isVisible():
            self._history.refresh()

    def _point_out(self, run_ids: list[int]) -> None:
        if not self.filters.shows_bin:
            self._wanted = set(run_ids)

    def _follow(self) -> None:
        runs = self._history.runs or []
        newest = runs[0].id if runs else 0
        self.filters.offer(runs, len(self._history.binned))
        self.details.offer_experiments(sorted({run.labels.experiment for run in runs} - {""}))
        if self._wanted and not self._wanted & {run.id for run in self.filters.apply_to(runs)}:
            self.filters.clear()
        wanted, self._wanted = self._wanted or ({newest} if newest > self._newest else None), None
        self._newest, was_empty = max(newest, self._newest), self.table.isHidden()
        self._narrow(wanted)
        if was_empty and self.isVisible() and not self.table.isHidden() and not self._is_searching:
            self.table.setFocus()

    def _narrow(self, wanted: set[int] | None = None) -> None:
        listed = self._history.binned if self.filters.shows_bin else self._history.runs or []
        every = [] if self._history.trouble else listed
        shown = self.filters.apply_to(every)
        self.table.show_runs(shown, wanted)
        self.table.setVisible(bool(shown))
        # Qt gives a hidden widget the focus that it was offered as soon as it appears, wherever the user is by then.
        self.setFocusProxy(self.table if shown else self.filters.search)
        self._side.setVisible(bool(every))
        self.placeholder.say(self._history.trouble or ("" if shown else self._excuse(bool(every))))
        part = f"{len(shown):,} of " * (len(shown) < len(every))
        hint = (
            f"Deleted runs are kept for {DAYS_IN_BIN} days."
            if self.filters.shows_bin
            else "Ctrl+click chooses several."
        )
        self.count.setText(f"{part}{counted(len(every), 'run')}. {hint}" * bool(every))
        self.empty_button.setVisible(self.filters.shows_bin and bool(every))
        self._offer_undo()

    def _excuse(self, has_runs: bool) -> str:
        if self._history.runs is None:
            return "Reading the library…"
        if has_runs:
            return "No run matches. Try other words, or widen the choices above."
        return "No runs are deleted." if self.filters.shows_bin else "No runs yet. Solve a model, and it appears here."

    def _offer_undo(self) -> None:
        last = (
            self.library_actions.deletions[-1] if self.library_actions.deletions and not self.filters.shows_bin else []
        )
        self.deleted.say(
            f"Deleted {f'run {last[0]}' if len(last) == 1 else counted(len(last), 'run')}." if last else ""
        )
        self.undo_button.setVisible(bool(last))

    def _show_chosen(self) -> None:
        chosen = self.table.chosen
        self.details.show_runs(chosen)
        self.deeds.suit(len(chosen), bool(chosen) and all(run.labels.starred for run in chosen), self.filters.shows_bin)

    def _click(self, cell: QModelIndex) -> None:
        if cell.column() == STAR:
            self.library_actions.star([self.runs.runs[cell.row()]])

    def _star(self) -> None:
        self.library_actions.star(self.table.chosen)

    def _share(self) -> None:
        self.details.commit_edits()
        self.library_actions.share(self.table.chosen)

    def _delete(self) -> None:
        (self.library_actions.restore if self.filters.shows_bin else self.library_actions.delete)(
            [run.id for run in self.table.chosen]
        )

    def _rename(self) -> None:
        self.details.name.setFocus()
        self.details.name.selectAll()
