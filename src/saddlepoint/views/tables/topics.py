"""The one list of what an answer can show. The window, reports and the command all read it."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.tables import distribution_listings, game_listings, game_text, listings, robust_listings, text
from saddlepoint.views.tables.listings import Section
from saddlepoint.views.tables.readings import reading_lines, reading_sections

# cause: why there is no answer. caveat: it bears on trusting the decisions, so it follows the first table of values.
# data: where the numbers came from, which is shown with an answer or without.
Group = Literal["cause", "opening", "values", "caveat", "closing", "data"]


class Topic(NamedTuple):
    """`tables` is for the window and reports, and `lines` for a terminal, which prints them by `rank`.

    Each gives an empty list for a result that has nothing on the topic, and is None where that view leaves it out.
    """

    group: Group
    tables: Callable[[Result], list[Section]] | None
    lines: Callable[[Result], list[str]] | None = None
    rank: int = 0


TOPICS = (
    Topic("cause", robust_listings.defeating_scenarios, text.defeating_scenarios, rank=100),
    Topic("cause", None, text.findings, rank=150),  # the window links each to its line: see `findings.py`
    Topic("opening", game_listings.equilibria, game_text.equilibria, rank=70),
    Topic("opening", game_listings.leader_mixtures, game_text.mixtures, rank=40),
    Topic("values", listings.decisions, text.decisions, rank=10),
    Topic("caveat", None, text.guarantees, rank=110),  # the window has a card to type in
    Topic("caveat", None, game_text.gains, rank=60),  # elsewhere they are part of the check
    Topic("caveat", game_listings.tie_breaking),
    Topic("caveat", robust_listings.pareto_test),
    Topic("caveat", distribution_listings.risks),
    Topic("caveat", robust_listings.decision_rule, text.decision_rule, rank=90),
    Topic("values", listings.recourse, text.recourse, rank=20),
    Topic("values", listings.payoffs, text.payoffs, rank=50),
    Topic("values", listings.expressions, text.expressions, rank=30),
    Topic("values", listings.worst_case, text.worst_case, rank=80),
    Topic("values", listings.duals, text.duals, rank=130),
    Topic("values", None, text.sensitivity, rank=140),  # a table has these beside the duals
    Topic("closing", distribution_listings.distributions, text.worst_distribution, rank=120),
    Topic("data", reading_sections, reading_lines, rank=160),
)


def answer_sections(result: Result) -> list[Section]:
    """None for a mere bound, whose point answers an easier model."""
    values = [] if result.status is Status.BOUND else _sections(result, "values")
    if not values:
        return []
    first, *others = values
    return [*_sections(result, "opening"), first, *_sections(result, "caveat"), *others, *_sections(result, "closing")]


def cause_sections(result: Result) -> list[Section]:
    return _sections(result, "cause")


def data_sections(result: Result) -> list[Section]:
    return _sections(result, "data")


def text_sections(result: Result) -> list[list[str]]:
    return [topic.lines(result) for topic in sorted(TOPICS, key=lambda topic: topic.rank) if topic.lines]


def _sections(result: Result, group: Group) -> list[Section]:
    builders = (topic.tables for topic in TOPICS if topic.group == group and topic.tables)
    return [section for build in builders for section in build(result)]
