"""Says in what way a number is uncertain, beside a picture of what that allows."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QRadioButton

from saddlepoint.gui.builder.fields.boxes import Choice, Entry, tick_box
from saddlepoint.gui.builder.fields.set_preview import SetPreview
from saddlepoint.gui.builder.fields.timings import word_timings
from saddlepoint.gui.builder.moves import on_statement
from saddlepoint.gui.builder.pages.page import Page
from saddlepoint.gui.builder.state import BuilderState
from saddlepoint.gui.builder.verdicts import Change, Verdict
from saddlepoint.gui.widgets.layouts import row
from saddlepoint.gui.widgets.plain import Label, button, no_mnemonic, tip
from saddlepoint.gui.widgets.typed_numbers import in_unit, parse_number
from saddlepoint.model.authoring.analysis import Input
from saddlepoint.model.base.diagnostics import InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.compiler.settings import literal
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.families import FAMILY_WORDS
from saddlepoint.model.editing.outline import caption
from saddlepoint.model.editing.parts import Parts
from saddlepoint.model.editing.timing import NOW, Timing
from saddlepoint.model.editing.transformations.uncertain import (
    LAWS,
    PAST_EXTREME,
    Doubt,
    left_certain,
    made_uncertain,
    sample_tables,
)
from saddlepoint.model.editing.transformations.waiting import UNKNOWNS, propose_timings, rigid_rules, timings_for
from saddlepoint.model.importing.past_sheets import find_past_sheet
from saddlepoint.views.common.wording import shorten

# Each shape's name, meaning, and the caption and first value of its size.
_SHAPES = {
    "range": ("Range", "Each may be anywhere in its range, all at once.", "", "1"),
    "budget": ("Budget", "Only a few are far off at the same time.", "How many at once", "1"),
    "central": ("Central limit", "The errors partly cancel in the total.", "Total may stray by (×√n)", "0.5"),
    "ellipsoid": ("Ellipsoid", "Many small errors, or one large one.", "Radius", "1"),
    "past": ("From past data", "Plan for the average over what has happened.", "Allow a distance of", "0"),
    "law": ("By chance", "The forecast is its mean. Plan for the average.", "", "1"),
}
_BY_CHANCE = ("past", "law")
_LAWS = {law: FAMILY_WORDS[law] for law in LAWS}


class UncertainPage(Page):
    must_solve = True

    def __init__(self, builder_state: BuilderState, parts: Parts) -> None:
        line = builder_state.snapshot.vocabulary.symbols[parts.name]
        kept = left_certain(builder_state.snapshot.document, line)
        hint = "Say how far it may be off, and which decisions can wait to see." + (
            f" The number as written is still used in {listed(kept)}." if kept else ""
        )
        super().__init__(builder_state, f"“{caption(line)}” is uncertain", hint, "Make it uncertain")
        self._parts, self._line, self._wanted = parts, line, ""
        self._sheet: tuple[Path, str] | None = None
        self.form.setVerticalSpacing(6)
        self.shapes = {key: QRadioButton(words[0]) for key, words in _SHAPES.items()}
        self.notes = {key: Label(words[1], tone="muted") for key, words in _SHAPES.items()}
        for key, choice in self.shapes.items():
            self.form.addRow(choice, self.notes[key])
            choice.clicked.connect(self._follow_shape)
            choice.clicked.connect(self.touch)
        self._add_sizes()
        self._add_past_settings()
        self._add_timings()
        self.preview = SetPreview(builder_state.theme)
        self.sheet.body.addWidget(self.preview)
        first = self.shapes["law" if self.vocabulary.having("random") else "range"]
        first.setChecked(True)
        self.setFocusProxy(first)
        self._list_samples()
        self._follow_shape()
        builder_state.changed.connect(self._list_samples)

    def _add_sizes(self) -> None:
        self.law = self.field("Its chances", Choice(_LAWS))
        self.law.changed.connect(self._follow_shape)
        self.spread, self.amount = Entry("20"), Entry("1")
        self.scale = Choice({"share": "% of the forecast", "units": "in its own units"}, name="Measured")
        self._spreads = row(self.spread, self.watch("", self.scale))
        self.field("May be off by", self.spread, self._spreads)
        self.samples, self.import_ = Choice({}), button("Import…", hint="A row for each past day, month or case")
        self.from_sheet = button("", hint="It has a column for each entry")
        self.from_sheet.hide()
        self._pasts = row(self.samples, self.from_sheet, self.import_, grow=self.samples)
        self.field("Past values", self.samples, self._pasts)
        self._size_caption = Label(wrap=False)
        self.form.addRow(self._size_caption, self.watch("Size", self.amount))
        self.import_.clicked.connect(lambda: self._import())
        self.from_sheet.clicked.connect(lambda: self._import(*self._sheet) if self._sheet else None)

    def _add_past_settings(self) -> None:
        self.centred = self.field("Forecast", tick_box("Centre the past on it; otherwise it is not used", False))
        self.low, self.high = Entry(hint="No limit"), Entry(hint="No limit")
        self.within_past = self.watch("", tick_box("As in the past", False))
        beside = Label("or above", wrap=False), self.watch("Never above", self.high), self.within_past
        self._limits = row(self.low, *beside)
        self.field("Never below", self.low, self._limits)
        for limit in (self.low, self.high):
            self.within_past.toggled.connect(limit.setDisabled)

    def _add_timings(self) -> None:
        document, unknowns = self.vocabulary.document, [self._line, *self.vocabulary.having(*UNKNOWNS)]
        proposed = propose_timings(document, self._line, is_sampled=False)
        self.timings: dict[str, Choice] = {}
        self._chosen: set[str] = set()
        self.form.addRow(Label("What can wait?", "strong"))
        for line in self.vocabulary.having("var"):
            words = word_timings([*timings_for(document, sets_of(line), unknowns), proposed[line.name]])
            choice = self.field(shorten(caption(line), 24), Choice(words, proposed[line.name].key))
            choice.activated.connect(lambda _, name=line.name: self._chosen.add(name))
            self.timings[line.name] = choice
        self.advice = Label(tone="warning")
        self.foot.insertWidget(0, self.advice)

    def _propose_timings(self) -> None:
        for name, timing in propose_timings(self.vocabulary.document, self._line, self.shape in _BY_CHANCE).items():
            if name not in self._chosen:
                self.timings[name].value = timing.key

    @property
    def shape(self) -> str:
        return next(key for key, choice in self.shapes.items() if choice.isChecked())

    @property
    def doubt(self) -> Doubt:
        is_share = self.scale.value == "share"
        spread = _size(in_unit(self.spread.value, "%" if is_share else ""))
        timings = {name: Timing.from_key(choice.value) for name, choice in self.timings.items()}
        doubt = Doubt(self.shape, spread / 100 if is_share else spread, is_share, _size(self.amount.value))
        if self.shape == "past":
            is_within = self.within_past.isChecked()
            low, high = (PAST_EXTREME if is_within else _limit(box.value) for box in (self.low, self.high))
            doubt = replace(doubt, samples=self.samples.value, is_centred=self.centred.isChecked(), low=low, high=high)
        return replace(doubt, timings=timings, law=self.law.value)

    def change(self) -> Change:
        return on_statement(self._parts, partial(made_uncertain, doubt=self.doubt))

    def begin(self) -> None:
        super().begin()
        workspace = self.builder_state.workspace
        if analysis := workspace.reader.analysis:
            workspace.trials.submit(partial(find_past_sheet, analysis, self._parts.name), self._offer_sheet)
        for key in _SHAPES:
            if key not in _BY_CHANCE or self.vocabulary.having("uncertain"):  # else a table or another law may do
                self.builder_state.try_out(
                    on_statement(self._parts, partial(made_uncertain, doubt=Doubt(key))), partial(self._bar, key)
                )

    def try_out(self) -> None:
        super().try_out()
        try:
            doubt = self.doubt
        except InputError:
            doubt = replace(Doubt(), spread=0)
        self.preview.show_set(self._input(self._parts.name), doubt, self._input(doubt.samples))
        rigid = rigid_rules(self.vocabulary.document, self._line, doubt.timings) if doubt.timings else []
        self.advice.say(_advise(doubt, [caption(rule) for rule in rigid]))

    def _offer_sheet(self, sheet: tuple[Path, str] | None) -> None:
        if sheet and not self.is_closed:
            self._sheet = sheet
            self.from_sheet.setText(no_mnemonic(f"Sheet {shorten(sheet[1], 16)}…"))
            self._show_past_rows()

    def _show_past_rows(self) -> None:
        is_past = self.shape == "past"
        for part in (self._pasts, self._limits):
            self.form.setRowVisible(part, is_past)
        self.form.setRowVisible(self.centred, is_past)
        self.from_sheet.setVisible(is_past and self._sheet is not None and not self._wanted)

    def _bar(self, key: str, verdict: Verdict) -> None:
        if verdict.obstacle and not self.is_closed:
            self.shapes[key].setEnabled(False)
            self.notes[key].setText(verdict.obstacle)
            self.notes[key].setToolTip(tip(verdict.obstacle))

    def _input(self, name: str) -> Input | None:
        analysis = self.builder_state.workspace.reader.analysis
        return next((found for found in analysis.inputs if found.name == name), None) if analysis else None

    def _follow_shape(self) -> None:
        _, _, size, first = _SHAPES[self.shape]
        self._size_caption.setText(size)
        self.amount.setText(first)
        self.form.setRowVisible(self.amount, bool(size))
        is_law = self.shape == "law"
        self.form.setRowVisible(self.law, is_law)
        self.form.setRowVisible(self._spreads, "{spread}" in LAWS[self.law.value] if is_law else self.shape != "past")
        self.preview.setHidden(is_law)
        self._show_past_rows()
        self._propose_timings()
        self.try_out()

    def _list_samples(self) -> None:
        snapshot, chosen = self.builder_state.snapshot, self._wanted or self.samples.value
        line = snapshot.vocabulary.symbols.get(self._parts.name)
        was_touched = self.is_touched
        self.samples.clear()
        for name in sample_tables(snapshot.document, line) if line else ():
            self.samples.addItem(caption(snapshot.vocabulary.symbols[name]), name)
        self.samples.value = chosen
        self.touch()
        self.is_touched = was_touched  # a new list is not the user's work

    def _import(self, path: Path | None = None, sheet: str = "") -> None:
        words = caption(self.vocabulary.symbols[self._parts.name])
        self.import_into(f"{self._parts.name}_past", f"{words}: past values", self._want, path, sheet)

    def _want(self, name: str) -> None:
        self._wanted = name
        self._show_past_rows()


def _advise(doubt: Doubt, rigid: list[str]) -> str:
    """What the choices mean, where that is easily overlooked."""
    timings, is_past = list(doubt.timings.values()), doubt.shape == "past"
    if rigid:
        return f"“{rigid[0]}” must hold exactly, so one of its decisions has to wait until the number is known."
    if is_past and doubt.size and not (doubt.low and doubt.high):
        return "With a distance and no limits, any value can occur, and every rule must hold for it."
    if doubt.shape == "law" and timings and all(timing == NOW for timing in timings):
        return "Nothing waits, so a rule that holds the number must be kept for every value that it can take."
    if timings and all(timing == NOW for timing in timings):
        return f"Nothing waits, so one plan must keep every rule in every {'past ' * is_past}case at once."
    if timings and all(timing.when in ("after", "so_far") for timing in timings):
        return "Everything waits, so the plan assumes that you know the number before you act."
    if is_past and any(timing.when == "earlier" for timing in timings):
        return "Past cases that begin differently are told apart at once, so such a decision knows what follows."
    return ""


def _number(typed: str) -> float:
    try:
        return parse_number(typed)
    except ValueError as error:
        raise fault(str(error)) from None


def _limit(typed: str) -> str:
    return literal(_number(typed)) if typed else ""


def _size(typed: str) -> float:
    value = _number(typed)
    if not 0 <= value < 1e15:
        raise fault(f"“{typed}” cannot be a size; type a number from 0 up.")
    return value
