import configparser
import os
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import paths

SCRIPT = paths.ROOT / "scripts" / "desktop" / "install.py"


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are for Linux")
def test_the_menu_entry_opens_saddle_files_with_the_program(tmp_path):
    program = tmp_path / "mes outils" / "saddlepoint"
    program.parent.mkdir()
    program.touch()
    subprocess.run([sys.executable, SCRIPT, program], env=os.environ | {"XDG_DATA_HOME": str(tmp_path)}, check=True)
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(tmp_path / "applications" / "saddlepoint.desktop")
    (kind,) = ElementTree.parse(tmp_path / "mime" / "packages" / "saddlepoint.xml").getroot()
    assert shlex.split(entry["Desktop Entry"]["Exec"]) == [str(program), "%f"]
    assert entry["Desktop Entry"]["MimeType"] == kind.get("type") + ";" and kind[-1].get("pattern") == "*.saddle"
    assert next((tmp_path / "icons").rglob("*.svg")).stem == entry["Desktop Entry"]["Icon"]
