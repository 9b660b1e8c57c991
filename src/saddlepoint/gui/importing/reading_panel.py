"""The ways to correct how a file was read."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QIntValidator
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from saddlepoint.gui.widgets.typed_numbers import parse_number
from saddlepoint.model.base.encodings import CODE_PAGES
from saddlepoint.model.importing.request import Proposal
from saddlepoint.model.tables.options import Options

_SEPARATORS = {",": "Comma", ";": "Semicolon", "tab": "Tab", "|": "Bar", " ": "Space"}
_ENCODINGS = {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}


class ReadingPanel(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self.sheet = self._choice("&Sheet", {})
        self.sheet.clear()
        self.first_sheet = ""  # to read until the sheets are listed
        self.header, self.last = self._box("&Header row"), self._box("Last &row")
        self.separator, self.encoding = self._choice("Se&parator", _SEPARATORS), self._choice("&Encoding", _ENCODINGS)
        self.decimal = self._choice("&Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"})
        self.dates = self._choice("D&ates", {"dmy": "Day first: 31/12", "mdy": "Month first: 12/31"})
        self.totals = self._choice("Totals", {"drop": "Leave them out", "keep": "They are data"})
        self.default = self._box("&Missing values")
        self.default.setPlaceholderText("Not allowed")
        self.default.setToolTip("A number here stands in for every value that the file leaves out.")
        for box in (self.header, self.last):
            box.setValidator(QIntValidator(1, 10**8, box))

    @property
    def options(self) -> Options:
        header, last = (int("".join(filter(str.isdecimal, box.text())) or 0) for box in (self.header, self.last))
        return Options(
            sheet=self.sheet.currentText() or self.first_sheet,
            header=header,
            last=last,
            decimal=self.decimal.currentData(),
            dates=self.dates.currentData(),
            totals=self.totals.currentData(),
            separator=self.separator.currentData(),
            encoding=self.encoding.currentData(),
        )

    @property
    def filler(self) -> float | None:
        """Raises ValueError with a sentence."""
        return parse_number(self.default.text()) if self.default.text().strip() else None

    def show_proposal(self, proposal: Proposal) -> None:
        """Says what was found, wherever the user has left it open."""
        page, rows = proposal.page, proposal.sheet.row_numbers if proposal.sheet else None
        self.header.setPlaceholderText(f"Found: {rows[0]}" if rows else "")
        self.last.setPlaceholderText(f"Found: {rows[-1]}" if rows else "")
        is_workbook = bool(page and page.sheet) or self.sheet.count() > 0
        for box in (self.sheet, self.separator, self.encoding):
            self._form.setRowVisible(box, is_workbook == (box is self.sheet))
        if page is None:
            return
        found = _SEPARATORS.get(page.delimiter.replace("\t", "tab")), _ENCODINGS.get(page.encoding.removesuffix("-le"))
        for box, word in zip((self.separator, self.encoding), found, strict=True):
            box.setItemText(0, f"Found: {word}" if word and not box.currentIndex() else "Automatic")
        if not self.sheet.count():
            with QSignalBlocker(self.sheet):
                self.sheet.addItems(page.sheets)
                self.sheet.setCurrentText(page.sheet)

    def _choice(self, title: str, words: Mapping[str, str]) -> QComboBox:
        box = QComboBox()
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(17)
        for value, word in {"": "Automatic", **words}.items():
            box.addItem(word, value)
        box.currentIndexChanged.connect(self.changed)
        self._form.addRow(title, box)
        return box

    def _box(self, title: str) -> QLineEdit:
        box = QLineEdit()
        box.textEdited.connect(self.changed)
        self._form.addRow(title, box)
        return box
