"""Writes docs/images/window.png from the real window, after solving the network template. Needs no display."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

TARGET = Path(__file__).parent.parent / "docs" / "images" / "window.png"


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QT_SCALE_FACTOR"] = "2"
    from saddlepoint.gui.app import application, open_window
    from saddlepoint.model.authoring.templates import open_model

    app = application()

    def until(condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + 60
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit("The window did not get as far as the answer.")
            app.processEvents()
            time.sleep(0.005)

    with tempfile.TemporaryDirectory() as folder:
        window = open_window(open_model("network"), None, Path(folder, "library.sqlite"), Path(folder, "window.ini"))
        try:
            window.theme.choose("light")
            window.resize(1280, 800)
            until(lambda: window.workspace.reader.is_current and window.model_page.answer.charts.card)
            window.commands.solve.trigger()
            until(lambda: window.workspace.outcome.run_id)
            charts = window.model_page.answer.charts
            until(lambda: charts.figure and charts.figure.network)
            window.setFocus()
            settled = time.monotonic() + 0.3
            until(lambda: time.monotonic() > settled)
            TARGET.parent.mkdir(parents=True, exist_ok=True)
            window.grab().save(str(TARGET))
        finally:
            window.close()
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
