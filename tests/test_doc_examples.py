"""Every example in the manual, run. `docs/examples.md` is run by the test of every method."""

import re
import shlex
import subprocess
import sys

import openpyxl
import pytest
from support.paths import ROOT

from saddlepoint.model.authoring.templates import open_model
from saddlepoint.model.base.source import Source, pack_text
from saddlepoint.model.runs.job import Job
from saddlepoint.solvers import engine

PAGES = [page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))) if page.name != "examples.md"]
AROUND = {  # what an example leaves out
    "player Firm": "set Firms = 1..2\nparam capacity[Firms] = 9\nparam cost[Firms] = 1\nparam dirt[Firms] = 1\n"
    "param a = 10\nparam b = 1\nparam cap = 4",
    "set Sites\n": "var x",
    "set Towns = table": "var x[Towns, Roads]",
    "set Sites = {North, East, West}": "var x",
}
# What a page takes the library to hold.
RUNS = {
    "runs.md": ("depots", "cournot"),
    "studies.md": ("bakery",),
    "networks.md": ("depots",),
    "timelines.md": ("monthly", "roster"),
}


def blocks(page):
    return re.findall(r"^```\w*\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    """Those with real arguments: a synopsis has words in capitals. A cluster is for its own test, which starts one."""
    lines = (re.split(r"\s{3,}|\s#", line)[0] for block in blocks(page) for line in block.splitlines())
    found = [shlex.split(line)[1:] for line in lines if re.match(r"saddlepoint [a-z]+( |$)|python run.py solve", line)]
    found = [words for words in found if not any(word.startswith("--scheduler") for word in words)]
    return [words[words[0] == "run.py" :] for words in found if not re.search(r"\b[A-Z]{2,}\b", " ".join(words))]


@pytest.fixture
def folder(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Haulage"
    for row in (["site", "A", "B"], ["North", 1, 2]):
        book.active.append(row)
    book.save(tmp_path / "costs.xlsx")
    mps = (ROOT / "tests" / "cases" / "files" / "sense-on-one-line.mps").read_text("utf-8")
    (tmp_path / "afiro.mps.gz").write_bytes(pack_text(mps, "afiro.mps.gz"))
    (tmp_path / "plan.saddle").write_text(open_model("tolls").text, "utf-8")
    game = 'NFG 1 R "" { "Worker" "Boss" } { { "Work" "Shirk" } { "Inspect" "Trust" } }\n1 0 -1 1 1 2 2 -1\n'
    (tmp_path / "inspection.nfg").write_text(game)
    (tmp_path / "next_month.csv").write_text("demand\n90\n120\n105\n")
    (tmp_path / "towns.csv").write_text("Town,Region\nAyr,North\nDeal,South\n")
    (tmp_path / "roads.csv").write_text("From,To\nAyr,Deal\n")
    return tmp_path


@pytest.mark.sweep
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page, folder):
    for block in blocks(page):
        if re.match(r"(title|set|param|var|player) ", block):
            more = next((text for start, text in AROUND.items() if block.startswith(start)), "")
            result = engine.solve(Job(Source(block + more, folder=folder)))
            assert "West" in result.message if "missing]" in block else result.has_answer, result.message
        elif block.startswith(("from ", "import ")):
            subprocess.run([sys.executable, "-c", block], cwd=folder, check=True)
    earlier = [["solve", name] for name in RUNS.get(page.name, ())]
    for words in earlier + commands(page):
        done = subprocess.run([sys.executable, "-m", "saddlepoint", *words], cwd=folder, capture_output=True, text=True)
        if "No module named 'PySide6'" in done.stderr:
            pytest.skip("needs Qt")
        assert done.returncode == 0, (words, done.stderr)


@pytest.mark.parametrize("page", [*PAGES, *sorted((ROOT / "docs").glob("*/*.md"))], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", re.sub(r"`[^`]*`", "", page.read_text("utf-8"))):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_file_that_a_page_names_exists(page):
    files = [
        path.as_posix()
        for folder in ("src", "tests", "scripts", "benchmarks")
        for path in (ROOT / folder).rglob("*.py")
    ]
    named = set(re.findall(r"`([\w/]+\.py)`", page.read_text("utf-8"))) - {
        "run.py",
        "storage/migrations/versions/000N_what.py",
    }
    assert not [name for name in named if not any(file.endswith(f"/{name}") for file in files)]
