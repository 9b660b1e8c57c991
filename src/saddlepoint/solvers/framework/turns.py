"""A method's turn under `auto`, which lasts while the method makes progress."""

import time
from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.core.result import Iteration, Status
from saddlepoint.solvers.core.control import SolveControl

_GAP_SHARE, _RESIDUAL_SHARE = 0.9, 0.5  # what each must have shrunk to, to count as progress


def _clocks() -> tuple[float, float]:
    return time.perf_counter(), time.process_time()


@dataclass(eq=False)
class Turn:
    """It is over after `seconds` of work without progress. Waiting for a busy processor is not work."""

    seconds: float
    is_over: bool = False
    _since: tuple[float, float] = (np.inf, np.inf)
    _gap: float = np.inf
    _residual: float = np.inf

    def watch(self, control: SolveControl) -> SolveControl:
        """A control that also halts, with `limit`, once the turn is over."""
        self._since = _clocks()
        return replace(control, halted=lambda: control.halted() or self._halted())

    def note(self, entry: Iteration) -> None:
        gap = np.inf if entry.lower is None or entry.upper is None else entry.upper - entry.lower
        if gap < _GAP_SHARE * self._gap:
            self._gap, self._since = gap, _clocks()
        if entry.residual is not None and entry.residual < _RESIDUAL_SHARE * self._residual:
            self._residual, self._since = entry.residual, _clocks()

    def _halted(self) -> Status | None:
        self.is_over |= all(now - then >= self.seconds for now, then in zip(_clocks(), self._since, strict=True))
        return Status.LIMIT if self.is_over else None
