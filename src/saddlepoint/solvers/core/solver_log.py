"""Who solved what, for Explain."""

from collections import Counter, defaultdict

from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core.result import Step


class SolverLog:
    """One for a run, shared by all of its inner problems."""

    def __init__(self) -> None:
        self._work: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._unsettled = 0

    def add(self, solver: str, kind: str, detail: str = "") -> None:
        """`kind` is a noun that takes an s."""
        self._work[solver][f"{kind}{{}} {detail}".strip()] += 1

    def add_unsettled(self) -> None:
        self._unsettled += 1

    def step(self, chosen: str) -> Step:
        def tell(solver: str) -> str:
            counts = self._work[solver].items()
            parts = [f"{count:,} {kind.format('s' * (count != 1))}" for kind, count in counts]
            return f"{solver} took {listed(parts, 'and', len(parts))}."

        sentences = [tell(chosen) if chosen in self._work else f"{chosen} could take no part of this work."]
        if self._unsettled:
            sentences.append(f"It left {self._unsettled:,} of them without a proof, for the usual solver.")
        sentences += [tell(solver) for solver in list(self._work) if solver != chosen]
        return Step("Who solved what", " ".join([*sentences, "The check uses the usual solvers."]))
