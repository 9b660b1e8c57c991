"""What may be typed after `saddlepoint`."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import NoReturn

from saddlepoint import __version__
from saddlepoint.cli import console, run_arguments
from saddlepoint.model.base.diagnostics import InputError, fault


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str | None = None) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, description=description, epilog=epilog, formatter_class=layout, allow_abbrev=False)
        self.add_argument("--library", type=Path, metavar="PATH", help="the SQLite file that keeps the runs")

    def error(self, message: str) -> NoReturn:
        raise fault(f"{message}; see `{self.prog} --help`.")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        console.write(sys.stdout, "")  # flushes the help, to a reader that may have left
        super().exit(status, message)

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        arguments, extra = self.parse_known_args(words)
        if extra:
            raise self._unexpected(extra[0], getattr(arguments, "model", None) or "")
        return arguments

    def _unexpected(self, word: str, first: str) -> InputError:
        if self.prog == "saddlepoint" and (near := get_close_matches(first, _COMMANDS, n=1)):
            return fault(f"there is no command `{first}`; did you mean `{near[0]}`?")
        near = get_close_matches(word.partition("=")[0], self._option_string_actions, n=1, cutoff=0.75)
        mend = f"did you mean `{near[0]}`?" if near else f"see `{self.prog} --help`."
        return fault(f"`{self.prog}` does not take `{word}`; {mend}")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments, with the command's name in `command`: "open" if none is named."""
    place = _first_word(words)
    if place is None or words[place] not in _COMMANDS:
        return _window_parser().read(words)
    summary, add_arguments = _COMMANDS[words[place]]
    parser = _Parser(f"saddlepoint {words[place]}", f"{summary.capitalize()}.")
    parser.set_defaults(command=words[place])
    parser.add_argument("--json", action="store_true", help="print JSON and nothing else, on errors too")
    add_arguments(parser)
    return parser.read([*words[:place], *words[place + 1 :]])


def _first_word(words: Sequence[str]) -> int | None:
    """argparse cannot offer a file or else a command in one position, so the command is picked out first."""
    for place, word in enumerate(words):
        if not word.startswith("-") and (place == 0 or words[place - 1] != "--library"):
            return place
    return None


def _window_parser() -> _Parser:
    commands = "\n".join(f"  {name:<11}{summary}" for name, (summary, _) in _COMMANDS.items())
    parser = _Parser(
        "saddlepoint",
        "A workbench for decisions under uncertainty and competition.\nWithout a command, it opens the window.",
        f"commands, each with its own --help:\n{commands}\n\n"
        "exit status: 0 with an answer, 1 without one, 2 for bad input",
    )
    parser.usage = "saddlepoint [FILE|TEMPLATE] [--library PATH]\n       saddlepoint COMMAND ..."
    parser.set_defaults(command="open")
    parser.add_argument("model", nargs="?", metavar="FILE|TEMPLATE", help="the model to open")
    parser.add_argument("--version", action="version", version=f"saddlepoint {__version__}")
    return parser


def _model_arguments(parser: _Parser) -> None:
    parser.add_argument("model", metavar="FILE|TEMPLATE", help="a model file, or the name of a template")
    purpose = "let `table(…)` read this file or folder, outside the model's own"
    parser.add_argument("--allow-read", metavar="PATH", type=Path, action="append", default=[], help=purpose)


def _job_arguments(parser: _Parser) -> None:
    _model_arguments(parser)
    data = "take the lists and tables from this workbook, or folder of CSV files"
    parser.add_argument("--data", metavar="FILE|FOLDER", type=Path, help=data)
    parser.set_defaults(vary=[])
    parser.add_argument("--method", metavar="NAME", help="how to solve it (default: the model's own choice, or auto)")
    run_arguments.solver(parser)
    for flag, form, purpose in (
        ("--set", "PARAM=VALUE", "change data: budget=2, 'cost[North]=3' or demand=@next.csv"),
        ("--fix", "VAR=VALUE", "pin a decision: 'open[North]=1'"),
        ("--option", "KEY=VALUE", "set an option of the method: tolerance=1e-4"),
    ):
        parser.add_argument(flag, metavar=form, type=_assignment(form), action="append", default=[], help=purpose)


def _solve_arguments(parser: _Parser) -> None:
    _job_arguments(parser)
    parser.add_argument("--time-limit", metavar="SECONDS", type=_seconds, help="stop then, with the best answer so far")
    parser.add_argument("--no-save", action="store_true", help="do not keep the run in the library")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="solve on this Dask cluster: tcp://HOST:8786")


def _sweep_arguments(parser: _Parser) -> None:
    _solve_arguments(parser)
    vary = (
        "a param, an option or `method`, once or twice: budget=0:3:0.5 (both ends included) or budget=1,2,4; "
        "freight=-10%%:10%%:5%% scales a whole table"
    )
    parser.add_argument("--vary", metavar="KEY=VALUES", action="append", required=True, help=vary)
    parser.add_argument("--resume", action="store_true", help="take the points that the library has already")


def _stress_arguments(parser: _Parser) -> None:
    _show_arguments(parser)
    run_arguments.solver(parser)
    add, draws = parser.add_argument, ("model", "edge", "normal", "uniform")
    add("--samples", metavar="N", type=_between(int, 1, 100_000), help="how many outcomes to draw (default: 1000)")
    add("--seed", metavar="S", type=_between(int, 0, 2**63), default=0, help="the same seed draws the same outcomes")
    add("--draw", choices=draws, help="where they come from (default: the model's set or distribution)")
    add("--spread", metavar="FACTOR", type=_between(float, 0.01, 100), help="widen them about the usual values")
    add("--data", metavar="FILE", type=Path, help="held-back outcomes instead: a row each, a column per unknown")
    add("--sheet", metavar="NAME", default="", help="the sheet of that file (default: the one with those columns)")
    add("--radius", metavar="VALUES", nargs="?", const="", help="choose a radius by cross-validation: 0:4:0.5")
    add("--folds", metavar="K", type=_between(int, 2, 1000), help="the parts that it holds back in turn (default: 5)")


def _between(kind: Callable[[str], float], least: float, most: float) -> Callable[[str], float]:
    def checked(text: str) -> float:
        with suppress(ValueError):
            if least <= kind(text) <= most:
                return kind(text)
        raise argparse.ArgumentTypeError(f"`{text}` is not a {'whole ' * (kind is int)}number from {least} to {most:,}")

    return checked


def _export_arguments(parser: _Parser) -> None:
    _job_arguments(parser)
    parser.add_argument("out", metavar="OUT.mps|OUT.lp|OUT.py", type=Path, help="the file to write; add .gz to pack it")
    parser.set_defaults(time_limit=None)


def _workbook_arguments(parser: _Parser) -> None:
    _model_arguments(parser)
    parser.add_argument("out", metavar="OUT.xlsx", type=Path, help="the workbook to write")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def _templates_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--search", nargs="+", metavar="WORDS", help="only those that match, the best first")


def _show_arguments(parser: _Parser) -> None:
    parser.add_argument("id", metavar="ID", type=run_arguments.run_id, help="a number from `saddlepoint runs`")


def _assignment(form: str) -> Callable[[str], str]:
    def checked(text: str) -> str:
        name, _, value = text.partition("=")
        if not name.strip() or not value.strip():
            raise argparse.ArgumentTypeError(f"`{text}` is not of the form {form}")
        return text

    return checked


def _seconds(text: str) -> str:
    try:
        if 0 < float(text) < math.inf:
            return text
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"`{text}` is not a number of seconds above 0")


_COMMANDS: dict[str, tuple[str, Callable[[_Parser], None]]] = {
    "solve": ("solve a model, print the answer and save the run", _solve_arguments),
    "sweep": ("solve a model over a range or a list of values", _sweep_arguments),
    "stress": ("try a saved run's plan in many outcomes, or choose its radius", _stress_arguments),
    "export": ("write the reformulated problem as a file for other solvers", _export_arguments),
    "workbook": ("write a model's inputs as a workbook to fill in", _workbook_arguments),
    "templates": ("list the models that come with the application", _templates_arguments),
    "solvers": ("list the solvers that are installed, and what each can take", lambda _: None),
    "runs": ("list the saved runs, newest first", run_arguments.runs),
    "show": ("print the result of a saved run", _show_arguments),
    **run_arguments.COMMANDS,
}
