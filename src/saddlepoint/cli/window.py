"""`saddlepoint [FILE|TEMPLATE]`: opens the window, or says why it cannot. Qt itself would abort."""

import os
from argparse import Namespace

from saddlepoint.cli import console, display, system_libraries
from saddlepoint.cli.console import Exit
from saddlepoint.model.base.source import Source


def open_window(arguments: Namespace) -> int:
    source = _source(arguments.model)
    path = source.folder / source.name if source and source.folder else None
    if not _can_show(arguments.model or "production"):
        return Exit.NO_ANSWER
    from saddlepoint.gui.app import run

    return run(source, path, arguments.library)


def _source(name: str | None) -> Source | None:
    from saddlepoint.model.authoring.templates import open_model
    from saddlepoint.model.formats.nfg_model import as_model

    source = None if name is None else open_model(name)
    if source:
        as_model(source)  # a game that cannot be read is refused here, before there is a window
    return source


def _can_show(model: str) -> bool:
    plugins = display.usable_plugins()
    if plugins is None:
        return True
    if not plugins:
        quoted = f'"{model}"' if " " in model else model
        console.warn(f"There is no display to open the window on; `saddlepoint solve {quoted}` needs none.")
        return False
    if any(not system_libraries.missing(plugin) for plugin in plugins):
        return True
    return system_libraries.provide(plugins[0], offer=bool(os.environ.get("SADDLEPOINT_OFFER_INSTALL")))
