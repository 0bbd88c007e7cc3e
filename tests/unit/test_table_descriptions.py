"""One description of a table, as the page, the workbook and the terminal draw it."""

import io
from dataclasses import replace
from datetime import date

import openpyxl

from vitalicia.cli.table_view import print_tables
from vitalicia.report.markup import table_sections
from vitalicia.report.table import CHANGE, COUNT, FILES, PAGE, SHEET, Column, Row, Table, at
from vitalicia.report.workbook import workbook

TREATIES = Table(
    "Treaties",
    [Column("Ceded", "ceded", CHANGE), Column("Risks", "risks", COUNT, FILES)],
    [
        Row("<b>", {"ceded": -1234.567, "risks": 3}),
        Row("=1+1", {"ceded": 5, "risks": None}, shown=SHEET),
        Row("Total", {"ceded": 2e8, "risks": 3}, "total"),
    ],
    ["Gross of commission."],
    labels=["Treaty"],
)


def sheets(*tables):
    book = openpyxl.load_workbook(io.BytesIO(workbook(tables, date(2025, 12, 31), "all.json")))
    return {sheet.title: list(sheet.values) for sheet in book}


def test_the_terminal_shows_only_what_is_meant_for_it(capsys):
    print_tables([TREATIES, replace(TREATIES, shown=FILES)])
    assert capsys.readouterr().out.splitlines() == [
        "",
        "Treaties",
        "Treaty            Ceded",
        "------  ---------------",
        "<b>           -1,234.57",
        "Total   +200,000,000.00",
    ]


def test_the_page_escapes_names_and_says_its_unit():
    page = table_sections([replace(TREATIES, scaled=PAGE)], {})
    assert '<td>&lt;b&gt;</td><td class="n">−1</td><td class="n">3</td>' in page
    assert "Gross of commission. Amounts in thousands." in page
    assert "=1+1" not in page


def test_the_sheet_has_every_row_unrounded_and_tables_may_share_it():
    more = replace(TREATIES, title="More", rows=TREATIES.rows[:1], sheet="Treaties")
    assert sheets(TREATIES, more) == {
        "Treaties": [
            ("Treaty", "Ceded", "Risks"),
            ("<b>", -1234.567, 3),
            ("=1+1", 5, None),
            ("Total", 2e8, 3),
            ("<b>", -1234.567, 3),
            (None, None, None),
            ("Gross of commission.", None, None),
        ]
    }


def test_a_screen_keeps_the_largest_groups_and_says_where_the_rest_are(capsys):
    rows = [*(Row(f"g{n}", -n) for n in range(50)), Row("Total", -1225, "total")]
    table = Table("Groups", [Column("Amount", at())], rows, size=at(), file="groups.csv")
    print_tables([table])
    *groups, remark, total = capsys.readouterr().out.splitlines()[3:]
    assert [line.split()[0] for line in groups] == [f"g{n}" for n in range(49, 29, -1)]
    assert "20 largest of 50 groups. groups.csv has them all." in remark
    assert total.split() == ["Total", "-1,225.00"]
    assert len(sheets(table)["Groups"]) == 52
