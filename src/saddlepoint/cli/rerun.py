"""`saddlepoint rerun`."""

from argparse import Namespace
from contextlib import closing

from saddlepoint.cli.answer import print_result
from saddlepoint.cli.jobs import with_solver
from saddlepoint.cli.solve import solve_and_save, stop_on_interrupt
from saddlepoint.solvers.process.supervisor import Supervisor
from saddlepoint.storage.opening import open_library


def rerun(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        run = library.load(arguments.id)
    job = with_solver(run.job, arguments.solver)
    with stop_on_interrupt() as stop, closing(Supervisor(spare=False)) as supervisor:
        finished, run_id = solve_and_save(supervisor, job, stop, arguments.library, run.labels.experiment)
    return print_result(finished.result, run_id, arguments.json)
