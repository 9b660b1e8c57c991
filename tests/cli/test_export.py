import sys

import pytest
from support.commands import saddlepoint, strict_json

WITHOUT_QT = [
    sys.executable,
    "-c",
    "import sys; sys.modules['PySide6'] = None; from saddlepoint.cli.main import main; sys.exit(main())",
]


def test_an_export_takes_the_flags_of_a_solve_and_needs_no_qt(tmp_path):
    (tmp_path / "a.saddle").write_text("param most = 1\nvar x <= most\nvar y binary\nmaximize z: x + y + 10")
    flags = ["--set", "most=5", "--fix", "y=0", "--method", "direct", "--option", "disjunction=hull", "--json"]
    done = saddlepoint("export", "a.saddle", "a.lp", *flags, command=WITHOUT_QT, cwd=tmp_path)
    assert done.returncode == 0 and strict_json(done.stdout)["columns"] == 2
    assert strict_json(saddlepoint("solve", tmp_path / "a.lp", "--json").stdout)["objective"] == 15


def test_a_template_is_exported_with_its_sizes_said(tmp_path):
    done = saddlepoint("export", "production", "plan.mps", cwd=tmp_path)
    assert done.returncode == 0 and done.stdout.startswith("Wrote plan.mps: ")
    assert (tmp_path / "plan.mps").read_text("utf-8").endswith("ENDATA\n")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["production"], "OUT.mps"),
        (["production", "plan.txt"], "end the name in `.mps`, `.lp` or `.py`"),
        (["production", "missing/plan.lp"], "cannot be written"),
        (["cournot", "plan.lp", "--method", "best-response"], "no single program"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, words, said):
    done = saddlepoint("export", *words, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and said in done.stderr
    assert not list(tmp_path.iterdir())
