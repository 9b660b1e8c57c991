"""The pages of lists and of data."""

from dataclasses import replace
from math import prod

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox

from saddlepoint.gui.builder.fields.boxes import Choice, Entry, ListsPicker, Picker
from saddlepoint.gui.builder.fields.elements import ElementsField
from saddlepoint.gui.builder.fields.pairs import PairsField, pairable_lists
from saddlepoint.gui.builder.fields.values import ValuesGrid, number_or_formula, written_cells
from saddlepoint.gui.builder.pages.statement import StatementPage
from saddlepoint.gui.builder.verdicts import Change, reason
from saddlepoint.gui.importing.start import import_table
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.compiler.gaps import MISSING
from saddlepoint.model.core.index import Element
from saddlepoint.model.editing.elements import braced, with_elements, with_pairs, written_elements, written_pairs
from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.pairs import braced_pairs
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.traits import attribute_values, with_indices
from saddlepoint.model.language.syntax import Statement

_MOST_ELEMENTS, _MOST_CELLS, _LONGEST_FORMULA = 2000, 2000, 5000
_WAYS = {
    "elements": "Names or numbers",
    "pairs": "Pairs from two lists, such as routes",
    "formula": "A formula or a table",
}


class ListPage(StatementPage):
    def build(self) -> None:
        self.add_naming("Sites", has_unit=False)
        line = self.vocabulary.symbols.get(self.old.name)
        found = written_elements(line) if line else []
        self._was = found if found is not None and len(found) <= _MOST_ELEMENTS else None
        self._were_pairs = (written_pairs(line) if line else None) or []
        analysis = self.builder_state.workspace.reader.analysis
        lists = pairable_lists(self.vocabulary, self.old.name, analysis.indices if analysis else {})
        self.pairs = PairsField(self.vocabulary, lists, self._were_pairs)
        ways = {way: words for way, words in _WAYS.items() if way != "pairs" or self.pairs.can_show}
        has_pairs = self._were_pairs and self.pairs.can_show
        way = "pairs" if has_pairs else "formula" if self._was is None else "elements"
        self.way = self.field("It holds", Choice(ways, way))
        self.elements = self.field("Elements", ElementsField(self._was or []))
        self.field("", self.pairs)
        self.formula = self.field(
            "Formula", Picker(self.vocabulary, self.old.body, "Empty: from the first table over it")
        )
        self.way.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        for way, field in zip(_WAYS, (self.elements, self.pairs, self.formula), strict=True):
            self.form.setRowVisible(field, way == self.way.value)

    @property
    def _carries_tables(self) -> bool:
        return bool({"elements": self._was, "pairs": self._were_pairs}.get(self.way.value))

    def fill(self, parts: Parts) -> Parts:
        document = self.vocabulary.document
        if self.way.value == "formula":
            return replace(parts, body=self.formula.value)
        if self.way.value == "pairs":
            listed = braced_pairs(self.pairs.pairs, document)
        else:
            listed = braced([new for _, new in self.elements.pairs], document)
        return parts if self._carries_tables else replace(parts, body=listed)

    def change(self) -> Change:
        own, name = super().change(), self.parts.name
        if not self._carries_tables:
            return own
        if self.way.value == "pairs":
            ticked = self.pairs.pairs
            return lambda document: with_pairs(own(document), name, ticked)
        was, now = self._was or [], self.elements.pairs
        return lambda document: with_elements(own(document), name, was, now)


class DataPage(StatementPage):
    def build(self) -> None:
        self.add_naming("Cost to open a depot")
        self.each = self.field(
            "One for each", ListsPicker(self.vocabulary, self.old.over, "Just one; or pick lists", False)
        )
        self.grid = self.field("Values", ValuesGrid())
        self.value = self.field(
            "Value", Picker(self.vocabulary, self.old.body[:_LONGEST_FORMULA], "A number or a formula")
        )
        self._long = self.field("", Label("This table is long; change its numbers in the Form.", tone="muted"))
        self.by_formula = QCheckBox("Work it out by a formula")
        self.import_ = button("Import from a spreadsheet…")
        self._ways = row(self.import_, self.by_formula, None)
        self.form.addRow(Label(" "), self._ways)
        self._add_slider()
        self._is_grid_touched = self._has_grid = False
        self.grid.changed.connect(self._note_grid)
        self.grid.refused.connect(self.say)
        self.each.changed.connect(self._follow)
        self.by_formula.toggled.connect(self._follow)
        self.import_.clicked.connect(self._import)
        self._follow()

    def _add_slider(self) -> None:
        self._slid = (*attribute_values(self.old).get("slider", ()), "", "", "")[:3]
        self.slider = [Entry(text, hint) for text, hint in zip(self._slid, ("From", "To", "Step"), strict=True)]
        self._sliders = row(*(self.watch(f"Slider: {entry.placeholderText()}", entry) for entry in self.slider))
        self.form.addRow(Label("Slider, if any", wrap=False), self._sliders)

    def _note_grid(self) -> None:
        self._is_grid_touched = True

    def _axes(self) -> list[list[Element]]:
        """The rows and columns, if the table can be shown in cells."""
        items, condition = index_items(self.each.value)
        lines = [self.vocabulary.symbols.get(item.split()[-1]) for item in items]
        axes = [_labels(line) if line else [] for line in lines]
        fits = 0 < len(axes) <= 2 and 0 < prod(map(len, axes)) <= _MOST_CELLS
        return axes if fits and not condition else []

    def _follow(self) -> None:
        axes, is_long = self._axes(), len(self.old.body) > _LONGEST_FORMULA
        shape, body = [len(axis) for axis in axes], self.old.body if is_long else self.value.value
        cells = written_cells(body, shape) if axes else None
        if axes and cells is None and body.startswith("[") and self.each.value != self.old.over:
            cells, self._is_grid_touched = written_cells("", shape), True  # numbers of another shape cannot stay
        if cells and self._has_grid and self._is_grid_touched:
            cells = self.grid.carry_over(axes, cells)
        self._has_grid = cells is not None and not self.by_formula.isChecked()
        if cells:
            self.grid.show_cells(axes, cells)
        self.value.offer(self.vocabulary.offers(("param",), self.vocabulary.bound(self.each.value)))
        self.by_formula.setVisible(cells is not None)
        self.form.setRowVisible(self.grid, self._has_grid)
        self.form.setRowVisible(self.value, not self._has_grid and not is_long)
        self.form.setRowVisible(self._long, not self._has_grid and is_long)
        self.form.setRowVisible(self._ways, bool(self.each.value) or self.is_new)
        self.form.setRowVisible(self._sliders, not self.each.value or any(self._slid))

    def fill(self, parts: Parts) -> Parts:
        low, high, step = slider = tuple(number_or_formula(entry.value, self.unit.value) for entry in self.slider)
        if any(slider) and not (low and high):
            raise fault("a slider needs both ends; fill in From and To, or empty all three.")
        attributes = (f"slider {low}..{high}" + (f" step {step}" if step else ""),) if any(slider) else ()
        body = self._body()
        over = self.each.value if self._has_grid else with_indices(self.vocabulary, self.each.value, "", [body])
        return replace(parts, over=over, body=body, attributes=parts.attributes if slider == self._slid else attributes)

    def _body(self) -> str:
        if self._has_grid and (self._is_grid_touched or not self.value.value):
            return self.grid.body_in(self.unit.value)
        if len(self.old.body) > _LONGEST_FORMULA:
            return self.old.body
        return number_or_formula(self.value.value, self.unit.value if self.value.value != self.old.body else "")

    def accept(self) -> None:
        self.grid.finish_typing()
        super().accept()

    def _import(self) -> None:
        """With lists chosen the data is made first, for the file to fill. Otherwise the file brings its own."""
        if not self._has_grid and not self.value.value:
            self.value.show_value(MISSING)
        try:
            parts, change = self.parts, self.change()
        except InputError as error:
            self.say(reason(error))
            return
        if parts.over:
            self.builder_state.apply(change, lambda: self._fill_once_read(parts.name), self.say)
        else:
            self.import_into(parts.name, parts.label, lambda _: self.closed.emit())

    def _fill_once_read(self, name: str) -> None:
        workspace, window = self.builder_state.workspace, self.window()
        self.closed.emit()
        if workspace.reader.is_current:
            import_table(workspace, window, name)
        else:  # the import offers only the data that the reader has seen
            once = Qt.ConnectionType.SingleShotConnection
            workspace.reader.changed.connect(lambda: import_table(workspace, window, name), once)


def _labels(line: Statement) -> list[Element]:
    """Of a list that is written out."""
    return written_elements(line) or [f"{start} → {end}" for start, end in written_pairs(line) or ()]
