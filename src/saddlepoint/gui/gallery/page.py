"""The start page: templates by topic, a search, and the user's own files."""

from functools import partial

from PySide6.QtWidgets import QLineEdit

from saddlepoint.gui.frame.files import Files
from saddlepoint.gui.gallery.card import Card
from saddlepoint.gui.gallery.grid import CardGrid
from saddlepoint.gui.look.icons import icon
from saddlepoint.gui.look.theme import Theme
from saddlepoint.gui.state.preferences import Preferences
from saddlepoint.gui.widgets.layouts import Sheet, clear, column, row, tab_bar
from saddlepoint.gui.widgets.plain import Label, button, no_mnemonic
from saddlepoint.model.authoring.template_search import search
from saddlepoint.model.authoring.templates import templates
from saddlepoint.views.common.wording import shorten

_RECENT_SHOWN = 3


class GalleryPage(Sheet):
    def __init__(self, files: Files, preferences: Preferences, theme: Theme) -> None:
        super().__init__("Gallery", spacing=14, margins=(36, 18, 36, 24))
        self._files, self._preferences = files, preferences
        self.cards = [Card(template, theme) for template in templates()]
        for card in self.cards:
            card.clicked.connect(partial(files.open_source, card.template.source, None))
        self._topics = list(dict.fromkeys(card.template.category for card in self.cards))
        self.grid, self.nothing = CardGrid(self.cards), Label(tone="muted")
        self.nothing.hide()
        self._add_heading()
        self._add_filters(theme)
        self.body.addWidget(self.grid)
        self.body.addWidget(self.nothing)
        self.setFocusProxy(self.search)

    def _add_heading(self) -> None:
        """Your own files stand here, above a list of templates that may run for pages."""
        lead = (
            "Start from a question like yours. Open it, or drop your own workbook on it, and see why the answer holds."
        )
        words = column(Label("What do you need to decide?", "display"), Label(lead, tone="muted"), spacing=4)
        new, open_ = button("New Model"), button("Open…")
        self.tour_button = button("Take the Tour", "quiet", "Three models, and what their charts show")
        new.clicked.connect(self._files.new)
        open_.clicked.connect(self._files.open_dialog)
        self._recent = row(spacing=2)
        own = column(row(None, self.tour_button, new, open_), row(None, self._recent), spacing=2)
        self.body.addLayout(row(words, own, grow=words))
        self._preferences.recent_changed.connect(self._list_recent)
        self._list_recent()

    def _add_filters(self, theme: Theme) -> None:
        self.topics, self.search = tab_bar("chips", "Topic"), QLineEdit()
        for topic in ("All", *self._topics):
            self.topics.addTab(no_mnemonic(topic))
        self.search.setAccessibleName("Search the templates")
        self.search.setPlaceholderText("Search the templates")
        self.search.setClearButtonEnabled(True)
        self.search.addAction(icon("search", theme.colours.faint), QLineEdit.ActionPosition.LeadingPosition)
        self.search.setFixedWidth(240)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._open_first)
        self.topics.currentChanged.connect(self._filter)
        self.body.addLayout(row(self.topics, None, self.search))

    def _list_recent(self) -> None:
        clear(self._recent)
        for path in self._preferences.recent[:_RECENT_SHOWN]:
            link = button(shorten(path.name, 24), "quiet", str(path))
            link.clicked.connect(lambda _=False, path=path: self._files.open_path(path))
            self._recent.addWidget(link)

    def _filter(self) -> None:
        topic = [None, *self._topics][self.topics.currentIndex()]
        cards = {card.template.name: card for card in self.cards if topic in (None, card.template.category)}
        found = search([card.template for card in cards.values()], self.search.text())
        shown = [cards[template.name] for template in found.templates]
        heading = ("Best matches" if found.is_complete else "Nearest matches") if self.search.text().strip() else ""
        self.grid.show_only(shown, heading)
        self.nothing.say("" if shown else "No template matches. Try other words, or another topic.")

    def _open_first(self) -> None:
        if self.grid.shown and self.search.text().strip():
            self.grid.shown[0].click()
