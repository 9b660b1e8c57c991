"""What may be typed after the commands that work on saved runs."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable
from pathlib import Path


def run_id(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"`{text}` is not the number of a run")
    return int(text)


def filters(parser: ArgumentParser) -> None:
    parser.add_argument("--search", metavar="WORDS", default="", help="only runs with these in a name, tag or note")
    parser.add_argument("--experiment", metavar="NAME", help="only the runs of this experiment")
    parser.add_argument("--tag", action="append", default=[], help="only runs with this tag")
    parser.add_argument("--starred", action="store_true", help="only starred runs")


def solver(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", metavar="NAME", help="one from `saddlepoint solvers`: scip, cvxpy:GUROBI")


def runs(parser: ArgumentParser) -> None:
    filters(parser)
    parser.add_argument("--deleted", action="store_true", help="the deleted runs that can still be restored")


def _one(parser: ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", type=run_id, help="a number from `saddlepoint runs`")


def _several(parser: ArgumentParser, count: str = "+") -> None:
    parser.add_argument("ids", metavar="ID", type=run_id, nargs=count, help="numbers from `saddlepoint runs`")


def _label(parser: ArgumentParser) -> None:
    _several(parser)
    for flag in ("--name", "--notes", "--experiment"):
        parser.add_argument(flag, metavar="TEXT", help="an empty text takes it away")
    parser.add_argument("--tag", action="append", default=[], help="add a tag")
    parser.add_argument("--untag", metavar="TAG", action="append", default=[], help="take a tag away")
    parser.add_argument("--star", action=BooleanOptionalAction)


def _rerun(parser: ArgumentParser) -> None:
    _one(parser)
    solver(parser)


def _score(parser: ArgumentParser) -> None:
    _rerun(parser)
    parser.add_argument("--fix", metavar="VAR=VALUE", action="append", required=True, help="pin: 'open[North]=1'")
    parser.add_argument("--no-save", action="store_true", help="do not keep the plan's run in the library")


def _report(parser: ArgumentParser) -> None:
    _one(parser)
    parser.add_argument("out", metavar="OUT.html|.pdf|.xlsx|.csv", type=Path, help="the file to write")


def _chart(parser: ArgumentParser) -> None:
    _one(parser)
    parser.add_argument("out", metavar="OUT.png|.svg|.csv", type=Path, help="the file to write")
    parser.add_argument("--chart", metavar="NAME", help="as the window names it (default: the first)")
    parser.add_argument(
        "--show",
        metavar="CHOICE",
        action="append",
        default=[],
        help="an entry of one of the chart's boxes, such as Forecast or a period; may be repeated",
    )


def _share(parser: ArgumentParser) -> None:
    _several(parser, "*")
    parser.add_argument("--out", metavar="OUT.saddleruns", type=Path, required=True, help="the file to write")
    parser.add_argument("--all", action="store_true", help="every run in the library")
    filters(parser)


def _import(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.saddleruns", type=Path, help="a file from `saddlepoint share`")


def _backup(parser: ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT.sqlite", type=Path, help="a new file to write")


COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "label": ("name, star, tag, annotate or group saved runs", _label),
    "delete": ("delete saved runs; `restore` brings them back", _several),
    "restore": ("bring back deleted runs", _several),
    "rerun": ("solve a saved run's model again", _rerun),
    "compare": ("show what differs between saved runs", _several),
    "score": ("try a plan of your own beside a saved run's", _score),
    "report": ("write a saved run as a web page, PDF, workbook or CSV file", _report),
    "chart": ("write one chart of a saved run as PNG, SVG or CSV", _chart),
    "share": ("write saved runs, whole, to one file", _share),
    "import": ("take in the runs of a shared file", _import),
    "backup": ("copy the library, safely even while it is in use", _backup),
    "repair": ("start a new library from what can be read of a damaged one", lambda _: None),
}
