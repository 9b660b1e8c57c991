"""What can be asked about a run with several decision makers."""

from dataclasses import dataclass

from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.job import BestResponseJob, CooperationJob, Job, ReactionJob
from saddlepoint.views.common.entries import by_name, tables_with_role
from saddlepoint.views.common.questions import job_fields


@dataclass(frozen=True)
class BestResponseQuestion:
    """Of two decisions to one another."""

    names: tuple[str, str]

    def job(self, run: Job, result: Result) -> Job:
        return BestResponseJob(*job_fields(run), plan=by_name(tables_with_role(result, "decision")), names=self.names)


@dataclass(frozen=True)
class ReactionQuestion:
    """Of the followers to one decision of a leader."""

    name: str
    with_planner: bool

    def job(self, run: Job, result: Result) -> Job:
        plan = by_name(tables_with_role(result, "decision"))
        return ReactionJob(*job_fields(run), plan=plan, name=self.name, with_planner=self.with_planner)


@dataclass(frozen=True)
class CooperationQuestion:
    """The plan with the best total."""

    def job(self, run: Job, result: Result) -> Job:
        return CooperationJob(*job_fields(run), plan=by_name(tables_with_role(result, "decision")))
