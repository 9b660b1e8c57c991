"""What a bundle runs. It has no interpreter of its own to start, so it is also its own solver process."""

import multiprocessing
import runpy
import sys

from saddlepoint.solvers.process.child import BUNDLED, WORKER

if __name__ == "__main__":
    multiprocessing.freeze_support()
    if sys.argv[1:2] == [BUNDLED]:
        runpy.run_module(WORKER, run_name="__main__")
    from saddlepoint.cli.main import main
    from saddlepoint.cli.system_dialog import run_audibly

    sys.exit(run_audibly(main))
