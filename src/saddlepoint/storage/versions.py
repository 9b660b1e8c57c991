"""The versions of the software that made a run."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from saddlepoint import __version__

_NUMERICAL_PACKAGES = ("highspy", "clarabel", "scs", "pyscipopt", "casadi", "cvxpy", "numpy", "scipy")


@cache
def versions() -> dict[str, str]:
    found = {"saddlepoint": __version__, "python": platform.python_version()}
    for package in _NUMERICAL_PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
