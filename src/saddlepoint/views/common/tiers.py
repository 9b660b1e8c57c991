"""What a result with leaders and followers can show."""

from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.common.game_questions import Reactions


def is_drawn(result: Result) -> bool:
    """Whether the leaders draw their decisions by lot, so that the values are means."""
    return bool(result.mixtures) and result.status is Status.APPROXIMATE


def has_plan(result: Result) -> bool:
    """Whether there is a leader's choice to vary. The check comes last, so the solve has ended."""
    is_final = bool(result.values and result.check) and result.status is not Status.BOUND
    return bool(result.tiers and result.tiers.leading and is_final and not is_drawn(result))


def is_split(result: Result) -> bool:
    """Whether the plane has one decision of the leader and one of a follower."""
    return bool(result.plane and result.tiers and len(result.tiers.leading) == 1 and has_plan(result))


def varying(result: Result, place: int) -> Reactions:
    """One question for all charts, so that it is worked out once."""
    assert result.tiers
    return Reactions(result.tiers.leading[place], with_planner=is_split(result))
