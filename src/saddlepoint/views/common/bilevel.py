"""What a result with leaders and followers can show."""

from saddlepoint.model.core.result import Result, Status
from saddlepoint.views.common.game_questions import ReactionQuestion


def has_mixed_leaders(result: Result) -> bool:
    """Whether the leaders draw their decisions by lot, so that the values are means."""
    return bool(result.mixtures) and result.status is Status.APPROXIMATE


def has_plan(result: Result) -> bool:
    """Whether there is a leader's choice to vary. The check comes last, so the solve has ended."""
    is_final = bool(result.values and result.check) and result.status is not Status.BOUND
    return bool(result.tiers and result.tiers.leading and is_final and not has_mixed_leaders(result))


def has_leader_follower_plane(result: Result) -> bool:
    """Whether the plane has one decision of the leader and one of a follower."""
    return bool(result.plane and result.tiers and len(result.tiers.leading) == 1 and has_plan(result))


def reaction_question(result: Result, place: int) -> ReactionQuestion:
    """One question for all charts, so that it is worked out once."""
    assert result.tiers
    return ReactionQuestion(result.tiers.leading[place], with_planner=has_leader_follower_plane(result))
