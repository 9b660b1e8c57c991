"""`saddlepoint rerun`."""

from argparse import Namespace
from contextlib import closing

from saddlepoint.cli.answer import answer
from saddlepoint.cli.runs import opened
from saddlepoint.cli.solve import solve_and_save, stop_on_interrupt
from saddlepoint.solvers.process.supervisor import Supervisor


def rerun(arguments: Namespace) -> int:
    with opened(arguments.library) as library:
        run = library.load(arguments.id)
    with stop_on_interrupt() as stop, closing(Supervisor(spare=False)) as supervisor:
        finished, run_id = solve_and_save(supervisor, run.job, stop, arguments.library, run.labels.experiment)
    return answer(finished.result, run_id, arguments.json)
