"""`saddlepoint solvers`."""

from argparse import Namespace
from dataclasses import asdict

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.solvers.backends.chosen import installed_solvers
from saddlepoint.views.common.columns import align

_ADVICE = (
    "Choose one with --solver NAME. Others, such as Gurobi or MOSEK, appear once their Python package is installed."
)


def list_solvers(arguments: Namespace) -> int:
    found = installed_solvers()
    if arguments.json:
        console.say_json([asdict(solver) for solver in found])
    else:
        rows = [(s.name, " ".join(filter(None, (s.package, s.version))), ", ".join(s.abilities)) for s in found]
        console.say("\n".join([*align([("Name", "Package", "Takes"), *rows], "<<<"), "", _ADVICE]))
    return Exit.OK
