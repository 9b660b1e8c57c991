from saddlepoint.api.result import Result
from saddlepoint.api.saved import load, runs
from saddlepoint.api.solving import solve
from saddlepoint.api.sweeping import Sweep, sweep
from saddlepoint.api.table import Table
from saddlepoint.model.base.diagnostics import InputError

__version__: str
__all__ = ["InputError", "Result", "Sweep", "Table", "load", "runs", "solve", "sweep"]
