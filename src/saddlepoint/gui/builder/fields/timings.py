"""When each decision is taken, in plain words."""

from saddlepoint.model.editing.timing import Timing

_WORDS = {
    "now": "Now, before anything is known",
    "earlier": "For each of {}, seeing earlier periods only",
    "so_far": "For each of {}, seeing that period too",
    "after": "After the unknowns are known",
    "own": "After seeing some of the unknowns",
}


def word_timings(timings: list[Timing]) -> dict[str, str]:
    return {timing.key: _WORDS[timing.when].format(timing.periods) for timing in timings}
