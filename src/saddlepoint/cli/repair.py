"""`saddlepoint backup` and `saddlepoint repair`."""

from argparse import Namespace

from saddlepoint.cli.runs import report_success
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.storage.errors import LibraryError
from saddlepoint.storage.location import library_path
from saddlepoint.storage.opening import open_library
from saddlepoint.storage.repair import repair


def back_up_library(arguments: Namespace) -> int:
    path, target = library_path(arguments.library), arguments.out.absolute()
    if not path.exists():  # opening would make an empty one, whose copy would pass for a backup
        raise fault(f"there is no library `{path}`; name yours with `--library`.")
    with open_library(path) as library:
        library.back_up(target)
    return report_success(arguments, "copied", f"Copied the library to `{target}`.", file=str(target))


def repair_library(arguments: Namespace) -> int:
    try:
        found = repair(library_path(arguments.library))
    except LibraryError as error:
        raise fault(str(error)) from error
    status = "repaired" if found.old else "sound"
    return report_success(arguments, status, found.in_words(), runs=found.runs, damaged=found.old and str(found.old))
