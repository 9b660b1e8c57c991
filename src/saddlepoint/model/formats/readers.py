"""Which reader a file gets."""

from collections.abc import Callable
from dataclasses import replace

from saddlepoint.model.base.source import Source, text_of
from saddlepoint.model.core.problem import Problem
from saddlepoint.model.formats.assembly import assemble_problem
from saddlepoint.model.formats.aux_companion import companion
from saddlepoint.model.formats.aux_levels import two_levels
from saddlepoint.model.formats.aux_reader import read_aux
from saddlepoint.model.formats.kinds import DOS_END, kind_of
from saddlepoint.model.formats.listing import Listing
from saddlepoint.model.formats.lp_reader import read_lp
from saddlepoint.model.formats.mps_reader import read_mps
from saddlepoint.model.formats.places import reading
from saddlepoint.model.formats.sdpa_reader import read_sdpa

_READERS: dict[str | None, Callable[[str], Listing]] = {"MPS": read_mps, "LP": read_lp, "SDPA": read_sdpa}


def import_problem(source: Source, files: dict[str, bytes]) -> Problem:
    """Any other file that is read joins `files`, so that a run can keep it."""
    kind, text = kind_of(source), source.text.rstrip(DOS_END)
    problem = _bilevel(source, files) if kind == "AUX" else assemble_problem(_READERS[kind](text))
    return replace(problem, title=problem.title or source.name)


def _bilevel(source: Source, files: dict[str, bytes]) -> Problem:
    with reading(source.name):
        follower = read_aux(source.text.rstrip(DOS_END))
    name, data = companion(source)
    files[name] = data
    with reading(name, is_shown=False):
        listing = read_mps(text_of(data, name).rstrip(DOS_END))
    return two_levels(follower, listing, source.name, name)
