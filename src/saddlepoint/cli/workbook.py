"""`saddlepoint workbook`."""

from argparse import Namespace

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.cli.jobs import source_from
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.importing.my_data import write_workbook


def workbook(arguments: Namespace) -> int:
    out, source = arguments.out, source_from(arguments)
    if out.suffix.lower() != ".xlsx":
        raise fault(f"a workbook is written as xlsx; name it `{out.stem or 'inputs'}.xlsx`.")
    if out.exists() and not arguments.force:
        raise fault(f"`{out}` exists, and may hold your data; choose another name, or replace it with `--force`.")
    write_workbook(source, out)
    message = f"Wrote {out}. Fill it in, then solve with `--data {out}`."
    if arguments.json:
        console.say_json({"status": "written", "message": message, "path": str(out)})
    else:
        console.say(message)
    return Exit.OK
