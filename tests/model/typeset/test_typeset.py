"""A model as LaTeX: the notation of each construct, and brackets wherever the meaning needs them."""

from pathlib import Path

import pytest

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.source import Source
from saddlepoint.model.language.document import parse
from saddlepoint.model.typeset.export import as_latex
from saddlepoint.model.typeset.general_form import general_form
from saddlepoint.model.typeset.page import sections


def lines(text):
    document = parse(text)
    assert not document.diagnostics
    return {line.caption: line.latex for section in sections(document) for line in section.lines}


def squeezed(latex):
    return latex.replace(r"\,", "").replace(" ", "").replace(r"\Bigl", "").replace(r"\Bigr", "")


@pytest.mark.parametrize(
    ("written", "latex"),
    [
        ("a - (b - c)", "a-(b-c)"),
        ("a - -b", "a-(-b)"),
        ("-x^2 + (-x)^2", "-x^{2}+(-x)^{2}"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("-(a + b) * c", r"(-(a+b))\cdotc"),
        ("2 * 3 * x", r"2\cdot3x"),
        ("(a / b)^2", r"(\frac{a}{b})^{2}"),
        ("2e-7^2", r"(2\times10^{-7})^{2}"),
        ("sum(x[i] + 1 for i in I)", r"\sum_{i\inI}(x_{i}+1)"),
        ("a * sum(x[i] for i in I) * b", r"(a\cdot\sum_{i\inI}x_{i})\cdotb"),
        ("max(x[i] for i in I if i > 1)", r"\max_{\substack{i\inI\\i>1}}x_{i}"),
        ("norm(x, inf) <= abs(alpha)", r"\|x\|_{\infty}\le|\alpha|"),
        ("not (a and b) or c", r"\lnot(a\landb)\lorc"),
        ("a implies (b or c and d)", r"a\Rightarrow(b\lor(c\landd))"),
        ("a >= 0 complements b >= 0", r"a\ge0\perpb\ge0"),
        ("psd([[a, b], [b, c]])", r"\begin{bmatrix}a&b\\b&c\end{bmatrix}\succeq0"),
        ("prob(a <= 1) >= cvar(a, 0.1)", r"\mathbb{P}(a\le1)\ge\operatorname{CVaR}_{0.1}[a]"),
        ("radius_for(1 - e)", r"\sqrt{-2\ln(1-(1-e))}"),
        ("budget_for(p, n + 1)", r"\min\{\sqrt{-2\cdot(n+1)\ln(1-p)},n+1\}"),
        ("copositive(M) or a", r"M\in\mathrm{COP}\lora"),
        ("abs(a, b) + sum()", r"\operatorname{abs}(a,b)+\operatorname{sum}()"),
    ],
)
def test_an_expression(written, latex):
    assert squeezed(lines(f"constraint c: {written}")["c"]) == latex


def test_a_bare_set_gets_an_index_that_no_symbol_has():
    found = lines("set S = {a}\nparam s = 1\nvar x[S, S] in [0, s] integer")
    assert squeezed(found["x"]) == r"0\lex_{i,j}\les,x_{i,j}\in\mathbb{Z}\quad\foralli\inS,j\inS"


def test_the_worst_case_is_spelled_out_where_unknowns_reach():
    found = lines(
        "uncertain u in [0, 1]\nvar x\nvar y recourse\nlet z = y\nmaximize f: x - z\n"
        "constraint a: x <= 1\nconstraint b: z >= u"
    )
    assert r"\min_{u} \max_{y}" in found["f"] and r"\forall u" in found["b"] and "forall" not in found["a"]


@pytest.mark.parametrize(("family", "is_ambiguous"), [("scenarios", False), ("wasserstein", True)])
def test_only_an_ambiguous_distribution_has_a_worst_case(family, is_ambiguous):
    found = lines(f"random w\ndistribution w ~ {family}(samples = s)\nminimize f: expect(w)")
    assert (r"\max_{\mathbb{P} \in \mathcal{P}}" in found["f"]) == is_ambiguous


def test_long_data_keeps_its_ends():
    row = list(range(1, 301))
    found = lines(f"param p[S] = {row}\nparam q[S, S] = {[row] * 30}")
    assert found["p"].endswith(r"5, \ldots, 300 ]") and r"\ddots" in found["q"] and len(found["q"]) < 400


def test_every_statement_of_the_language_gets_a_line():
    document = parse(Path(__file__).with_name("everything.saddle").read_text("utf-8"))
    shown = {line.span for section in sections(document) for line in section.lines}
    assert not document.diagnostics
    assert [line.keyword for line in document.statements if line.span not in shown] == ["title"]


def test_what_a_user_wrote_stays_text():
    latex = as_latex("50% & #1", sections(parse('set S = {"}\\\\input{x}"}\nvar my_x "$a^b$"')))
    assert r"\subsection*{50\% \& \#1}" in latex and r"\text{\}\textbackslash{}input\{x\}}" in latex
    assert r"\textit{my\_x}" in latex and r"\text{\$a\textasciicircum{}b\$}" in latex


def test_a_very_long_product_is_no_fault():
    assert "too deeply" in lines("let p = " + " * ".join(["x"] * 3000))["p"]


def test_an_imported_file_shows_its_general_form():
    text = "Maximize\n obj: x + y\nSubject To\n a: x + y <= 4\n b: x - y = 1\nGeneral\n x\nEnd\n"
    found = general_form(analyse(Source(text, "small.lp")).problem)
    captions = [line.caption for section in found for line in section.lines]
    assert captions[1:] == ["1 linear inequality", "1 linear equality", "2 decisions", "1 of them whole"]
    assert "maximize" in found[0].lines[0].latex
