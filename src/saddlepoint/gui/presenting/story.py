"""The left of the screen: the story, the sliders and the things to try."""

from saddlepoint.gui.form.suggestion_buttons import SuggestionButtons
from saddlepoint.gui.presenting.sliders import Sliders
from saddlepoint.gui.presenting.stage import Stage
from saddlepoint.gui.widgets.layouts import Sheet
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.model.authoring.suggestions import Suggestion, suggestions


class Story(Sheet):
    def __init__(self, stage: Stage) -> None:
        super().__init__("The story", spacing=14, margins=(0, 0, 14, 0))
        self._stage = stage
        self._suggestions: list[Suggestion] = []
        self.words, self.sliders, self.trying = Label(tone="muted"), Sliders(stage), SuggestionButtons()
        for part in (self.words, self.sliders, self.trying):
            self.body.addWidget(part)
        self.trying.chosen.connect(lambda chosen: stage.use(chosen.numbers if chosen else {}))
        stage.opened.connect(self._tell)
        stage.moved.connect(self._mark)

    def _tell(self) -> None:
        analysis = self._stage.analysis
        self._suggestions = suggestions(analysis) if analysis else []
        self.words.say(question_and_story(self._stage)[1])
        self.trying.offer(self._suggestions)
        self.verticalScrollBar().setValue(0)

    def _mark(self) -> None:
        self.trying.mark(next(filter(self._holds, self._suggestions), None))

    def _holds(self, suggestion: Suggestion) -> bool:
        numbers = suggestion.numbers
        return bool(numbers) and all(self._stage.value(place) == value for place, value in numbers.items())


def question_and_story(stage: Stage) -> tuple[str, str]:
    """Where the description asks nothing, the title stands for the question."""
    if (analysis := stage.analysis) is None:
        return "", ""
    about = " ".join(line.label for line in analysis.document.having("about"))
    question, mark, story = about.partition("?")
    return (question + mark, story.strip()) if mark else (analysis.title or analysis.source.name, about)
