"""What can be asked about a run with several decision makers."""

from dataclasses import dataclass

from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import BestResponseJob, CooperationJob, Job, ReactionJob
from saddlepoint.views.common.asking import parts_of
from saddlepoint.views.common.robust_entries import by_name, having


@dataclass(frozen=True)
class BestReplies:
    """Of two decisions to one another."""

    names: tuple[str, str]

    def job(self, run: Job, result: Result) -> Job:
        return BestResponseJob(*parts_of(run), plan=by_name(having(result, "decision")), names=self.names)


@dataclass(frozen=True)
class Reactions:
    """Of the followers to one decision of a leader."""

    name: str
    with_planner: bool

    def job(self, run: Job, result: Result) -> Job:
        plan = by_name(having(result, "decision"))
        return ReactionJob(*parts_of(run), plan=plan, name=self.name, with_planner=self.with_planner)


@dataclass(frozen=True)
class Together:
    """The plan with the best total."""

    def job(self, run: Job, result: Result) -> Job:
        return CooperationJob(*parts_of(run), plan=by_name(having(result, "decision")))
