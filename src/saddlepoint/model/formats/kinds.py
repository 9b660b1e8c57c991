"""The formats of other solvers, and which of them a file is in. The window asks this before numpy is loaded."""

import re
from pathlib import PurePath

from saddlepoint.model.base.source import Source

KINDS = {".mps": "MPS", ".qps": "MPS", ".lp": "LP", ".dat-s": "SDPA", ".nfg": "NFG", ".aux": "AUX"}
KINDS |= {".rew": "MPS", ".rlp": "LP"}  # what Gurobi writes without names
DOS_END = "\x1a"  # DOS ends a file with Ctrl+Z
_MPS_START = re.compile(r"(?:\*.*\n|[^\S\n]*\n)*+NAME\b.*\n(?:.*\n){0,9}?ROWS[^\S\n]*\n")


def suffix(name: str) -> str:
    """`.mps` for `AFIRO.MPS.gz`."""
    return PurePath(name.lower().removesuffix(".gz")).suffix


def stem(name: str) -> str:
    """`AFIRO` for `AFIRO.MPS.gz`."""
    return PurePath(name[:-3] if name.lower().endswith(".gz") else name).stem


def kind_of(source: Source) -> str | None:
    """None for the model language. The name decides, but Netlib's MPS files have no suffix and CUTEst's have `.SIF`."""
    ending = suffix(source.name)
    if ending in KINDS or ending == ".saddle":
        return KINDS.get(ending)
    return "MPS" if _MPS_START.match(source.text) else None


def is_imported(source: Source) -> bool:
    return kind_of(source) is not None
