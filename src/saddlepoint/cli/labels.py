"""`saddlepoint label`, `delete` and `restore`."""

from argparse import Namespace
from functools import partial

from saddlepoint.cli.runs import report_success
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import counted
from saddlepoint.storage.opening import open_library
from saddlepoint.storage.records import Labels, tags_in


def label(arguments: Namespace) -> int:
    given = {key: getattr(arguments, key) for key in ("name", "notes", "experiment")} | {"starred": arguments.star}
    changes = {key: value for key, value in given.items() if value is not None}
    if not (changes or arguments.tag or arguments.untag):
        raise fault(
            "there is nothing to write on the runs; add `--name`, `--star`, `--tag`, `--notes` or `--experiment`."
        )
    with open_library(arguments.library) as library:
        library.relabel(arguments.ids, partial(_apply_changes, changes, arguments))
    return report_success(arguments, "labelled", f"Labelled {_runs(arguments)}.", ids=arguments.ids)


def delete(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        library.delete(arguments.ids)
    undo = f"saddlepoint restore {' '.join(map(str, arguments.ids))}"
    return report_success(arguments, "deleted", f"Deleted {_runs(arguments)}; `{undo}` undoes this.", ids=arguments.ids)


def restore(arguments: Namespace) -> int:
    with open_library(arguments.library) as library:
        library.restore(arguments.ids)
    return report_success(arguments, "restored", f"Restored {_runs(arguments)}.", ids=arguments.ids)


def _runs(arguments: Namespace) -> str:
    return counted(len(set(arguments.ids)), "run")


def _apply_changes(changes: dict[str, object], arguments: Namespace, labels: Labels) -> Labels:
    unwanted = tags_in(",".join(arguments.untag))
    tags = tuple(tag for tag in (*labels.tags, *arguments.tag) if tag not in unwanted)
    return Labels(**{**labels._asdict(), **changes, "tags": tags})
