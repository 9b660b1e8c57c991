"""`saddlepoint repair`."""

from argparse import Namespace

from saddlepoint.cli.runs import report_success
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.storage.errors import LibraryError
from saddlepoint.storage.location import library_path
from saddlepoint.storage.repair import repair


def repair_library(arguments: Namespace) -> int:
    try:
        found = repair(library_path(arguments.library))
    except LibraryError as error:
        raise fault(str(error)) from error
    status = "repaired" if found.old else "sound"
    return report_success(arguments, status, found.in_words(), runs=found.runs, damaged=found.old and str(found.old))
