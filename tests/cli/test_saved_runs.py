"""The commands on saved runs."""

import base64
import csv
import re
import sys
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from support.commands import saddlepoint, strict_json
from support.saved_runs import AWKWARD, library_of, solved

from saddlepoint.cli.main import main


@pytest.fixture
def ask(capsys, qapp):
    def ask(*words, status=0):
        code = main([*map(str, words), "--json"])
        reply = strict_json(capsys.readouterr().out)
        assert code == status, reply
        return reply

    return ask


def differences(rows):
    return {row["name"]: row["values"] for row in rows if row["differs"]}


def test_labels_filters_deletion_and_sharing(ask, tmp_path):
    library_of(solved("production"), solved(AWKWARD), solved("production"))
    ask("label", 1, 3, "--experiment", "Week 1", "--tag", "a,b")
    ask("label", 3, "--name", "100% '; DROP TABLE runs", "--star", "--untag", "a", "--notes", "For Zoë")
    queries = {"--starred": [3], "--tag=a": [1], "--experiment=Week 1": [3, 1], "--search=ZOË 100%": [3]}
    assert {query: [run["id"] for run in ask("runs", query)] for query in queries} == queries
    ask("delete", 1, 9, status=2)
    ask("delete", 1)
    assert [run["id"] for run in ask("runs", "--deleted")] == [1] and len(ask("runs")) == 2
    ask("restore", 1)
    file = tmp_path / "week.saddleruns"
    assert ask("share", "--experiment", "Week 1", "--out", file)["ids"] == [1, 3]
    arrivals = [ask("import", file, "--library", tmp_path / "other.sqlite") for _ in range(2)]
    assert [(reply["added"], reply["known"]) for reply in arrivals] == [([1, 2], []), ([], [1, 2])]
    assert ask("rerun", 2)["objective"] == pytest.approx(14)


def test_compare_names_what_differs_and_nothing_else(ask):
    text = solved("production")[0].source.text
    edited = (
        text.replace(">= promised", ">= 2 * promised").replace("in [0, orders[p]]", "in [0,orders[p]]") + "# a note\n"
    )
    library_of(solved("production"), solved(edited, "margin[Desks]=90", method="dual"))
    found = ask("compare", 1, 2)
    assert differences(found["data"]) == {"margin[Desks]": [95, 90]}
    assert list(differences(found["model"])) == ["constraint promise"]
    assert differences(found["options"]) == {"method": ["auto", "dual"]}
    assert differences(found["decisions"])["make[Shelves]"] == pytest.approx([10, 20])


def test_a_plan_that_breaks_rules_gets_its_value_and_the_amounts(ask):
    library_of(solved("production"))
    found = ask("score", 1, "--fix", "make=25", status=1)
    assert (found["id"], found["objective"], found["optimum"]) == pytest.approx((2, 25 * (45 + 110 + 95 + 22), 6095))
    broken = {rule["name"]: rule["amount"] for rule in found["broken"]}
    assert broken == pytest.approx({"enough[Timber]": 25 * 45 - 920, "enough[Machining]": 25 * 18 - 400})


def test_reports_keep_labels_as_text(ask, tmp_path):
    library_of(solved(AWKWARD))
    for suffix in ("html", "xlsx", "csv"):
        ask("report", 1, tmp_path / f"r.{suffix}")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in page and not re.search(r"<script|<i>|<img src=x|https?:", page)
    assert all(f"<h2>{part}</h2>" in page for part in ("The question", "Inputs", "Charts", "The check", "The method"))
    drawings = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', page)]
    assert "<img src=x>" in "".join(drawings[0].itertext())
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "r.xlsx") for row in sheet.rows for cell in row]
    assert {"=1+1", "@SUM(A1)", 4} <= {cell.value for cell in cells} and all(cell.data_type != "f" for cell in cells)
    assert any(str(cell.value).strip() == "<r>=2+2</r>" for cell in cells)
    assert any("media" in name for name in zipfile.ZipFile(tmp_path / "r.xlsx").namelist())
    rows = list(csv.reader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert ["Inputs", "", "'=1+1", "'@SUM(A1)", "2"] in rows
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "@"))]


def test_a_pdf_needs_no_display(tmp_path, qapp):
    library_of(solved("production"))
    lost_display = {"DISPLAY": "", "QT_QPA_PLATFORM": "xcb"} if sys.platform == "linux" else {}
    done = saddlepoint("report", 1, tmp_path / "r.pdf", env=lost_display)
    assert (done.returncode, done.stderr) == (0, "")
    assert (data := (tmp_path / "r.pdf").read_bytes()).startswith(b"%PDF") and b"/Subtype /Image" not in data


def test_a_run_without_an_answer_has_a_report(ask, tmp_path):
    library_of(solved("production", "effort=1"))
    ask("report", 1, tmp_path / "r.html")
    assert "What clashes" in (tmp_path / "r.html").read_text("utf-8")


def test_a_chart_is_saved_in_each_format(ask, tmp_path):
    library_of(solved("depots"))
    for suffix, mark in (("png", b"PNG"), ("svg", b"<svg"), ("csv", b"33680")):
        ask("chart", 1, tmp_path / f"c.{suffix}", "--chart", "convergence")
        assert mark in (tmp_path / f"c.{suffix}").read_bytes()


def test_bad_input_gets_a_sentence(ask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    library_of(solved("stackelberg"))
    for words, mend in {
        "report 1 r.docx": "`.pdf`",
        "report 7 r.csv": "no run 7",
        "report 1 no/r.csv": "another place",
        "chart 1 c.png --chart pie": "`Region`",
        "compare 1 1": "from 2 to 8",
        "score 1 --fix theirs=1": "follower",
        "label 1": "--name",
        "share --out a.saddleruns": "--all",
        "import nothing": "no file",
    }.items():
        assert mend in ask(*words.split(), status=2)["message"]
    assert not list(tmp_path.iterdir())


def test_a_scored_plan_is_scored_again_with_another_pin(ask):
    library_of(solved("production"))
    ask("score", 1, "--fix", "make[Desks]=0")
    again = ask("score", 2, "--fix", "make[Desks]=15")
    assert again["objective"] == pytest.approx(6095) and "earlier plan" in again["message"]


def test_a_game_is_scored_by_its_payoffs(ask):
    library_of(solved("cournot"))
    found = ask("score", 1, "--fix", "output[Alder]=2", "--no-save")
    assert found["id"] is None and "Alder” goes from 768 to" in found["message"]
