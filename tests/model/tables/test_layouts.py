"""Sheets as planners lay them out, in every kind of file: each is read right, or asked about."""

import io
import re

import pytest
import xlsxwriter
from support.models import faults, lets
from support.spreadsheets import WRITERS, as_csv, as_xlsx, rows_of

from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.declarations import declare
from saddlepoint.model.compiler.expressions import evaluate
from saddlepoint.model.compiler.scope import Scope
from saddlepoint.model.compiler.tables import describe_readings
from saddlepoint.model.language.document import parse
from saddlepoint.model.tables.blocks import find_tables
from saddlepoint.model.tables.reading import read_sheet

ONE = 'set Towns\nparam need[Towns] = table("t.csv"KEYS)\nlet v[t in Towns] = need[t]'
TWO = 'set Towns\nset Weeks\nparam need[Towns, Weeks] = table("t.csv"KEYS)\nlet v[t in Towns, w in Weeks] = need[t, w]'
THREE = 'set A\nset B\nset C\nparam p[A, B, C] = table("t.csv"KEYS)\nlet v[a in A, b in B, c in C] = p[a, b, c]'
GOODS = TWO.replace("set Weeks", "set Weeks = {x, y}")
LIST = 'set Towns = table("t.csv"KEYS)\nlet v[t in Towns] = 1'
PAIRS = 'set Arcs = table("t.csv"KEYS)\nlet v[(a, b) in Arcs] = 1'
AB, GRID = "a=1 b=2", "a,x=1 a,y=2 b,x=3 b,y=4"
GROUPS = "a=1 b=2 c=4 d=5"
MONTHS = "n,a=1 n,b=2 n,c=3 n,d=4 n,e=5 n,f=6 s,a=2 s,b=2 s,c=3 s,d=1 s,e=1 s,f=1"
every_file = pytest.mark.parametrize("kind", WRITERS)

READ = {
    "whole francs": (ONE, "", "Ort|Preis / a|Fr. 1'500.– / b|20.-", "a=1500 b=20"),
    "whole euros": (ONE, "", "Ort|Preis / a|1.250,- € / b|7,--", "a=1250 b=7"),
    "a dash shows the mark": (ONE, "", "Ort|Preis / a|120,- / b|1.250", "a=120 b=1250"),
    "a dash beside cents": (ONE, "", "Ort|Preis / a|20.- / b|4,50", "a=20 b=4.5"),
    "mark in another column": (ONE, "", "Ort|Preis|Need / a|3,50|1.250 / b|4,25|980", "a=1250 b=980"),
    "dashes": (ONE, "default = 9", "Town|t / a|– / b|NA / c|n/a / d|4", "a=9 b=9 c=9 d=4"),
    "only dashes": (ONE, "default = 9", "Town|t / a|- / b|-", "a=9 b=9"),
    **{
        f"total as {word}": (ONE, "", f"Town|t / a|1 / b|2 / {word}|3", AB)
        for word in ("Gesamtergebnis", "Total général", "Итого:", "合计", "Razem", "Eindtotaal", "All towns", "")
    },
    "total on top": (ONE, "", "Town|t / Summe|3 / a|1 / b|2", AB),
    "total apart": (ONE, "", "Town|t / a|1 / b|2 / | / Total|3 / Average|1,5", AB),
    "subtotals": (ONE, "", "T|t / a|1 / b|2 / Nord Summe|3 / c|4 / d|5 / Süd Summe|9 / Gesamt|12", GROUPS),
    "groups above": (ONE, "", "T|t / N|3 / a|1 / b|2 / S|9 / c|4 / d|5 / Totale complessivo|12", GROUPS),
    "groups below": (ONE, "", "T|t / a|1 / b|2 / N|3 / c|4 / d|5 / S|9 / Total|12", GROUPS),
    "nested groups": (ONE, "", "T|t / UK|12 / N|3 / a|1 / b|2 / S|9 / c|4 / d|5 / Total|12", GROUPS),
    "group titles": (ONE, "", "T|t / North| / a|1 / b|2 / Subtotal|3 / South| / c|4 / d|5 / Subtotal|9", GROUPS),
    "a sum by chance": (ONE, "", "T|t / a|1 / b|2 / c|4 / d|7", "a=1 b=2 c=4 d=7"),
    "a sum by chance, with a total": (ONE, "", "T|t / a|1 / b|2 / c|3 / Total|6", "a=1 b=2 c=3"),
    "a firm": (ONE, "", "T|t / a|1 / Total Wine|5 / b|2", "a=1 Total Wine=5 b=2"),
    **{
        f"total as {word}": (ONE, "", f"Town|t / a|1 / b|2 / {word}|3", AB)
        for word in ("Tot.", "TTL", "Cumul", "Toutes régions")
    },
    "a nameless total dropped": (ONE, 'totals = "drop"', "T|t / a|1 / b|2 / c|4 / UK|7", "a=1 b=2 c=4"),
    "quarters across": (TWO, "", "T|a|b|c|Q1|d|e|f|Q2|Year / n|1|2|3|6|4|5|6|15|21 / s|2|2|3|7|1|1|1|3|10", MONTHS),
    "quarters first": (TWO, "", "T|Q1|a|b|c|Q2|d|e|f / n|6|1|2|3|15|4|5|6 / s|7|2|2|3|3|1|1|1", MONTHS),
    "quarters, total": (TWO, "", "T|a|b|c|Q1|d|e|f|Q2|Total / n|1|2|3|6|4|5|6|15|21 / s|2|2|3|7|1|1|1|3|10", MONTHS),
    "statistics below": (ONE, "", "T|t / a|1 / b|2 / Total|3 / Max|2 / Average|1,5 / Std. dev.|0,5", AB),
    "statistics below a mean": (ONE, "", "T|t / a|1 / b|2 / Average|1,5 / Min|1 / Max|2", AB),
    "a man called Max": (ONE, "", "T|t / a|1 / b|2 / Max|2 / Total|5", "a=1 b=2 Max=2"),
    "cut at the total": (ONE, "last = 4", "T|t / a|1 / b|2 / Total|3 / Last year|5", AB),
    "shares beside": (TWO, "", "T|x|y|Total|% of total / a|1|2|3|30% / b|3|4|7|70%", GRID),
    "report and week above": (ONE, "", "Report|Sales / Week|12 / | / Town|t / a|1 / b|2", AB),
    "numbers above": (ONE, "", "Year|2025 / Week|12 / | / Town|t / a|1 / b|2", AB),
    "company and date above": (ONE, "", "ACME Ltd| / Printed|2025-03-01 / | / Town|t / a|1 / b|2", AB),
    "one currency in two spellings": (ONE, "", "T|t / a|€1 / b|2 EUR", AB),
    "totals kept": (ONE, 'totals = "keep"', "T|t / a|1 / b|2 / Total|3", "a=1 b=2 Total=3"),
    "totals dropped": (ONE, 'totals = "drop"', "T|t / a|1 / b|2 / Total|4", AB),
    "a total that is asked for": (ONE, 'column = "Total"', "T|x|y|Total / a|0|1|1 / b|1|1|2", AB),
    "totals both ways": (TWO, "", "T|x|y|Total need / a|1|2|3 / b|3|4|7 / Total|4|6|10", GRID),
    "pivot": (
        TWO,
        "",
        "Sum of t|Column Labels / Row Labels|x|y|Grand Total / a|1|2|3 / b|3|4|7 / Grand Total|4|6|10",
        GRID,
    ),
    "tabular pivot": (TWO, "", "T|W|t / a|x|1 / |y|2 / a Total||3 / b|x|3 / |y|4 / b Total||7 / Total||10", GRID),
    "outline pivot": (TWO, "", "T|W|t / a||3 / |x|1 / |y|2 / b||7 / |x|3 / |y|4", GRID),
    "outline without sums": (TWO, "", "T|W|t / a|| / |x|1 / |y|2 / b|| / |x|3 / |y|4", GRID),
    "totals in a long table": (TWO, "", "T|W|t / a|x|1 / a|y|2 / b|x|3 / b|y|4 / All|x|4 / All|y|6", GRID),
    "table below": (ONE, "", "Town|t / a|1 / b|2 / | / Site|Size|Cost / p|5|1 / q|6|1", AB),
    "table above": (ONE, "", "Site|Size / p|5 / q|6 / | / Town|Need / a|1 / b|2", AB),
    "titled tables": (ONE, "", "Cost / Town|t / a|5 / b|6 / | / Need / Town|t / a|1 / b|2", AB),
    "table by number": (TWO, "block = 2", "T|x|y / a|5|5 / b|6|6 / | / T|x|y / a|1|2 / b|3|4", GRID),
    "table beside": (ONE, "", "Site|Size||Town|t / p|5||a|1 / q|6||b|2 / r|7", AB),
    "settings below": (ONE, "", "Town|t / a|1 / b|2 / | / | / Budget|500 / Rate|3", AB),
    "groups apart": (ONE, "", "T|t / a|1 / b|2 / | / c|4 / d|5", GROUPS),
    "header again": (ONE, "", "T|t / a|1 / b|2 / | / T|t / c|4 / d|5", GROUPS),
    "row of units": (ONE, "", "Town|Cost|Need / |EUR|t / a|5|1 / b|6|2", AB),
    "spanning heading": (TWO, "", "Town|Need| / |x|y / a|1|2 / b|3|4", GRID),
    "two indices across": (THREE, "", "|u||w| / T|x|y|x|y / a|1|2|3|4", "a,u,x=1 a,u,y=2 a,w,x=3 a,w,y=4"),
    "years across": (ONE, 'column = "Need 2025"', "T|Need||Cost| / |2024|2025|2024|2025 / a|7|1|8|9 / b|7|2|8|9", AB),
    "a remark": (ONE, "", "Town|t / a|1|ask Jo / b|2", AB),
    "sets in another order": (TWO, "", "Week|Town|t / x|a|1 / y|a|2 / x|b|3 / y|b|4", GRID),
    "the corner names a set": (TWO, "", "Week|a|b / x|1|3 / y|2|4", GRID),
    "unit": (ONE, "", "Town|Size|Need [t]|Cost / a|5|1|7 / b|6|2|8", AB),
    "long by its headings": (TWO, "default = 0", "T|Tag|Std / a|1|8 / b|2|6", "a,1=8 a,2=0 b,1=0 b,2=6"),
    "labels last": (ONE, "", "Cost|Need|Zone|Town / 3,5|1|n|a / 4|2|n|b", AB),
    "a setting above": (ONE, "", "Budget|500 / | / Town|t / a|1 / b|2", AB),
    "a setting beside": (ONE, "", "Town|t||Budget|500 / a|1 / b|2", AB),
    "year under each heading": (ONE, "", "|Need|Cost / Town|2025|2025 / a|1|5 / b|2|6", AB),
    "one name for all subtotals": (TWO, "", "T|W|t / a|x|1 / |y|2 / Total||3 / b|x|3 / |y|4 / Total||7", GRID),
    "a dash among units": (ONE, "", "Town|Need|Cost / |-|$ / a|1|5 / b|2|6", AB),
    "headings in groups": (TWO, "", "Details||Values / T|W|t / a|x|1 / a|y|2 / b|x|3 / b|y|4", GRID),
    "one column": (ONE, "", "Sold / 7 / 7 / 5", "1=7 2=7 3=5"),
    "one column under a title": (ONE, "", "Till 3 / Sold / 7 / 7 / 5", "1=7 2=7 3=5"),
    "samples": (GOODS, "", "y|x / 2|1 / 4|3", "1,x=1 1,y=2 2,x=3 2,y=4"),
    "one of several samples": (ONE, 'column = "x"', "x|y / 5|1 / 4|3", "1=5 2=4"),
    "numbered on request": (TWO, 'labels = "#"', "x|y / 5|1 / 4|3", "1,x=5 1,y=1 2,x=4 2,y=3"),
    "codes": (ONE, "", "Code|t / 007|1 / 07|2 / 7|3", "007=1 07=2 7=3"),
    "days": (ONE, "", "Day|t / Dec-31|1 / Jan-01|2", "Dec-31=1 Jan-01=2"),
    "months": (ONE, "", "Month|t / Dec-23|1 / Jan-24|2", "2023-12=1 2024-01=2"),
    "one area": (ONE, 'where = ["Area" = 1]', "Area|Town|t / 1|a|1 / 2|a|5 / 1|b|2", AB),
    "two areas": (ONE, 'where = ["A" = 1, "A" = 3], column = "t"', "Town|A|t / a|1|1 / c|2|5 / b|3|2", AB),
    "one day": (
        TWO,
        'where = ["Day" = "2024-01-31"]',
        "Day|T|x|y / 31.1.2024|a|1|2 / 1.2.2024|a|0|0 / 31.1.2024|b|3|4",
        GRID,
    ),
    "a list": (LIST, "", "Name / a / b / a", "a=1 b=1"),
    "a list from one column": (LIST, 'where = ["Zone" = "n"]', "Zone|Town|t / n|a|1 / s|c|1 / n|b|", "a=1 b=1"),
    "a list of pairs": (PAIRS, "", "From|To / 1|2 / 2|3", "1,2=1 2,3=1"),
    "named pairs": (PAIRS, 'labels = ["q", "p"]', "p|q|t / a|b|3", "b,a=1"),
}
ASKED = {
    "error": (ONE, "default = 0", "T|t / a|1 / b|#DIV/0!", "holds `#DIV/0!`"),
    "only errors": (ONE, "", "T|t / a|#DIV/0! / b|#DIV/0!", "an error"),
    "error for a label": (ONE, "", "T|t / a|1 / #DIV/0!|2", "an error"),
    "dash": (ONE, "", "T|t / a|1 / b|-", "`default = 0`"),
    "stale total": (ONE, "", "T|t / a|1 / b|2 / Total|4", '`totals = "drop"`'),
    "below the total": (ONE, "", "T|t / a|1 / b|2 / Total|3 / Last year|5", "`last = 4`"),
    "after the total": (TWO, "", "T|x|y|Total|Last year / a|1|2|3|5 / b|3|4|7|6", "stands after the total"),
    "pairs or chance": (TWO, "", "T|a|b|H1|c|d|H2 / n|1|2|3|4|5|9 / s|2|2|4|1|6|7", '`totals = "drop"`'),
    "two currencies": (ONE, "", "T|t / a|$1 / b|€2", "another currency than `$1`"),
    "a title or a table": (ONE, "", "Depot|Leeds / Shift|2 / | / Ort|t / a|1 / b|2", "`block = 2`"),
    "numbers right above": (ONE, "", "Shift|2 / Line|4 / Town|t / a|1 / b|2", "`header = 3`"),
    "words right above": (ONE, "", "Depot|Leeds / Shift|2 / Town|t / a|1 / b|2", "`header = 3`"),
    "an empty cell": (ONE, "", "T|t / a|1 / b| / c|2", "; fill it in, or"),
    "groups or chance": (ONE, "", "T|t / N|3 / a|1 / b|2 / S|9 / c|4 / d|5", '`totals = "keep"`'),
    "stale total by another name": (ONE, "", "T|t / a|1 / b|2 / Total need|4", '`totals = "drop"`'),
    "sums without a name": (TWO, "", "T|x|y|z|Year / a|1|2|3|6 / b|1|1|2|4", '`totals = "drop"`'),
    "titled rows apart": (ONE, "default = 0", "T|t / a|1 / b|2 / | / Settings / Budget|500 / Rate|3", "`last = 3`"),
    "samples that rise": (TWO, "", "x|y|z / 10|5|1 / 12|7|2", '`labels = "#"`'),
    "row apart": (ONE, "", "T|t / a|1 / b|2 / | / Budget|500", "`last = 3`"),
    "two alike": (TWO, "", "T|x|y / a|5|5 / b|6|6 / | / T|x|y / a|1|2 / b|3|4", "`block = 2`"),
    "long row": (ONE, "", "T|t / a|1 / b|2|500 / c|3", "row 3"),
    "no note": (ONE, "", "T|t / Note 1|1 / Note 2|2 / Note 3|", "is empty"),
    "no note either": (ONE, "", "T|t / a|1 / b|2 / Depot: East|tbd", "holds `tbd`"),
    "labels or samples": (TWO, "", "x|y|z / 5|1|1 / 4|3|1 / 6|2|2", '`labels = "#"`'),
    "labels or values": (ONE, "", "T|Size|Cost / a|5|1 / b|6|2", "`column = "),
    "no such row": (ONE, 'where = ["A" = "nort"]', "A|T|t / north|a|1", "did you mean `north`"),
    "bad filter": (ONE, 'where = ["A", "n"]', "A|T|t / n|a|1", '`where = ["Area" = "North"]`'),
    "parallel lines": (TWO, "default = 0", "From|To|t / a|b|1 / a|b|2", "an id column"),
    "another code": (ONE.replace("set Towns", 'set Towns = {"010", "0010"}'), "", "C|t / 10|1 / 0010|2", "not in"),
}


def model_of(model, keys):
    return model.replace("KEYS", f", {keys}" if keys else "")


def entries_of(model, data, keys=""):
    return " ".join(f"{name[2:-1]}={value:g}" for name, value in lets(model_of(model, keys), t=data).items())


def refusal(model, data, keys=""):
    (message,) = faults(model_of(model, keys) + "\nvar z", t=data)
    return message


@every_file
@pytest.mark.parametrize("name", READ)
def test_a_layout_is_read(name, kind):
    model, keys, text, wanted = READ[name]
    assert entries_of(model, WRITERS[kind](rows_of(text)), keys) == wanted


@every_file
@pytest.mark.parametrize("name", ASKED)
def test_a_doubt_is_asked_about(name, kind):
    model, keys, text, words = ASKED[name]
    assert words in refusal(model, WRITERS[kind](rows_of(text)), keys)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_a_formula_without_a_value_is_no_empty_cell(kind):
    message = refusal(ONE, WRITERS[kind](rows_of("T|t / a|1 / b|=1+1")), "default = 0")
    assert "B3" in message and "recalculate" in message


@pytest.mark.parametrize(
    ("model", "text", "formulas", "wanted"),
    [
        (ONE, "T|t / a|1 / b|2 / UK", {"B4": ("=SUM(B2:B3)", 3)}, AB),
        (ONE, "T|t / a|1 / b|2 / UK", {"B4": ("=B2+$B$3", 3)}, AB),
        (ONE, "T|t / a|1 / b|2 / Peak", {"B4": ("=MAX(B2:B3)", 2)}, AB),
        (TWO, "T|x|y|H1 / a|1|2 / b|3|4", {"D2": ("=SUM(B2:C2)", 3), "D3": ("=B3+C3", 7)}, GRID),
    ],
)
def test_a_formula_shows_a_summary_by_any_name(model, text, formulas, wanted):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows_of(text)):
            sheet.write_row(number, 0, row)
        for cell, (formula, value) in formulas.items():
            sheet.write_formula(cell, formula, None, value)
    assert entries_of(model, data.getvalue()) == wanted


def test_a_merged_corner_joins_two_rows():
    assert entries_of(TWO, as_xlsx(rows_of("T|Need| / |1|2 / a|5|6"), ["A1:A2", "B1:C1"])) == "a,1=5 a,2=6"


def test_the_models_own_labels_are_items():
    model = ONE.replace("set Towns", "set Towns = {a, b, Total, c}")
    assert entries_of(model, as_csv(rows_of("T|t / a|1 / b|2 / Total|3 / | / | / c|4"))) == "a=1 b=2 Total=3 c=4"


@pytest.mark.parametrize(
    ("town", "encoding"), [("東京", "cp932"), ("大阪", "cp932"), ("台北", "cp950"), ("서울", "cp949"), ("津", "gbk")]
)
def test_east_asian_text_is_not_garbled(town, encoding):
    data = f"Town,t\n{town},1\n".encode(encoding)
    assert "encoding" in refusal(ONE, data)
    assert entries_of(ONE, data, f'encoding = "{encoding}"') == f"{town}=1"


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("東京", "cp932"),
        ("北京", "gbk"),
        ("台北", "cp950"),
        ("서울", "cp949"),
        ("Москва", "cp1251"),
        ("Łódź", "cp1250"),
    ],
)
def test_a_refusal_offers_the_right_code_page_with_a_sample(label, encoding):
    message = refusal(ONE, f"Town,t\n{label},1\n".encode(encoding))
    assert re.search(rf'`encoding = "{encoding}"` \([\w ]+\) if it says `{label}`', message)
    assert encoding != "cp932" or "cp1251" not in message


def test_a_currency_gives_a_code_page_away():
    assert '"cp1250"' in refusal(ONE, "Town;t\na;1 500,50 zł\n".encode("cp1250"))


@pytest.mark.parametrize("town", ["São João", "Größe m²", "Hyvinkää", "L’Haÿ", "«Été»", "£/t", "Þórshöfn"])
def test_western_text_needs_no_key(town):
    assert entries_of(ONE, f"Town,t\n{town},1\n".encode("cp1252")) == f"{town}=1"


def test_decimal_commas_in_one_column_are_not_split():
    assert "separator" in refusal(ONE, b"Sold\n1,5\n2,25\n")


@every_file
def test_each_table_is_found_with_the_options_that_read_it(kind):
    data = WRITERS[kind](rows_of("T|t||S|s / a|1||p|5 / b|2||q|6 / Total|3 / | / W|w / x|7 / y|8"))
    found = find_tables(data, "t")
    assert sorted(sheet.extent for _, sheet in found) == ["A1:B3", "A6:B8", "D1:E3"]
    assert all(read_sheet(data, "t", options).rows == sheet.rows for options, sheet in found)


def test_a_reading_says_what_was_left_out_and_decided():
    data = as_csv(rows_of("Need 2025 / T|Need|Cost / a|1.250|3,5 / b|-|1 / c|2|1 / Total|1.252| / | / S|s / p|1"))
    source = Source(model_of(ONE, "default = 0"), files={"t.csv": data})
    scope = Scope(source, parse(source.text), declare, evaluate)
    scope.compiled("need")
    notes = (
        "Row 1, `Need 2025`, is left out above the table.",
        "Row 6, `Total`, is left out as a total.",
        "Another table, at A8:B9, is not read.",
        "The default stands for `-` in row 4.",
        "The decimal mark is a comma, so `1.250` is read as 1250.",
    )
    assert describe_readings(scope) == [("need", "t.csv", "", "A2:B5", notes)]


def test_a_list_of_pairs_says_that_parallel_lines_count_once():
    source = Source(model_of(PAIRS, ""), files={"t.csv": b"From,To\na,b\na,b\nb,c\n"})
    scope = Scope(source, parse(source.text), declare, evaluate)
    assert scope.compiled("Arcs").domain.size == 2
    assert "an id column" in describe_readings(scope)[0][4][-1]
