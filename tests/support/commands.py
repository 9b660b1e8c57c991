"""Runs the `saddlepoint` command as a user would: in a process of its own."""

import json
import os
import subprocess
import sys
from contextlib import suppress

import psutil

COMMAND = [sys.executable, "-m", "saddlepoint"]
SCRIPTED_COMMAND = [
    sys.executable,
    "-c",
    "import sys; from saddlepoint.cli.main import main; from saddlepoint.solvers.process import child\n"
    "child.WORKER = 'support.scripted_worker'; sys.exit(main())",
]


def saddlepoint(*words, command=COMMAND, env=None, **options):
    """A session of its own keeps a test's Ctrl+C away from pytest."""
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    env = {**os.environ, "PYTHONIOENCODING": "utf-8", **(env or {})}
    words = [*command, *map(str, words)]
    return subprocess.run(words, env=env, encoding="utf-8", timeout=120, start_new_session=True, **options)


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and (sys.platform == "win32" or process.status() != psutil.STATUS_ZOMBIE)
    return False
