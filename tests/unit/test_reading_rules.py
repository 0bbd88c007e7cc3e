"""A mapping's rules, strictness and open lines, and the checks on what is not read."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saving import Read, as_table, policies, save_text, save_workbook
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import layout_of_table, open_portfolio
from vitalicia.language.ranking import Rank, rank_of
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

RATES = {"first_order": 0.001, "second_order": 0.001}
WITH_COVERS = Basis(covers={"invalidez": RATES, "accident": RATES}, treaties={"q": {"quota": 0.5}})


def save_parquet(path, rows):
    pq.write_table(as_table(rows), path)
    return path


@pytest.fixture(params=[save_text, save_workbook, save_parquet], ids=["text", "sheet", "parquet"])
def read(request, tmp_path):
    def read(columns, mapping=None, **options):
        if mapping is not None:
            (tmp_path / "mapping.toml").write_text(mapping, encoding="utf-8")
            options["mapping"] = str(tmp_path / "mapping.toml")
        return Read(request.param(tmp_path / "extract", policies(**columns)), **options)

    return read


def left_out(found):
    batches = found.portfolio.batches(2)
    return [why for raw in batches for why in decode(raw, found.layout).left_out.to_pylist()]


def test_a_rule_replaces_columns_and_constants_and_a_later_rule_an_earlier(read):
    columns = {"MOD": ["T1", "r5", "R6", "R6"], "G": ["a", "a", "a", "b"], "product": None}
    columns |= {"benefit": ["1", "2", "3", "4"], "PAGO": ["M", "M", "A", "?"]}
    mapping = """
        columns = { premium_frequency = "PAGO" }
        constants = { product = "term", risk_class = "death" }
        codes.premium_frequency = { M = 12, A = 1 }
        [[rules]]
        when = { MOD = ["R5", "R6"] }
        columns.current_benefit = "benefit"
        columns.benefit = ""
        columns.payment_frequency = "PAGO"
        columns.premium_frequency = ""
        constants = { product = "annuity", risk_class = "survival", growth_rate = 0.02 }
        [[rules]]
        when = { MOD = "R6", G = "b" }
        constants = { payment_frequency = 14, risk_class = "" }
    """
    found = read(columns, mapping, size=3)
    assert found.faults == {}
    assert found["product"] == ["term", "annuity", "annuity", "annuity"]
    assert found["benefit"] == [1, None, None, None]
    assert found["current_benefit"] == [None, 2, 3, 4]
    assert found["premium_frequency"] == [12, None, None, None]
    assert found["payment_frequency"] == [None, 12, 1, 14]
    assert found["risk_class"] == ["death", "survival", "survival", None]
    assert found["growth_rate"] == [None, 0.02, 0.02, 0.02]
    assert "Rows that match rule 2 ('MOD' = 'r6'; 'G' = 'b'): 1." in found.notes


def test_a_row_that_is_left_out_has_no_faults_and_no_say_in_the_format(read):
    columns = {"G": ["FAL", "ASIS", "ASIS", "X"], "benefit": ["1,5", "2.25", "none", "?"]}
    mapping = """
        [[rules]]
        when = { G = ["ASIS", "X"] }
        leave_out = "Elsewhere"
        [[rules]]
        when = { G = "X" }
        leave_out = ""
        [[rules]]
        when = { G = "ZZ" }
        leave_out = "Never"
    """
    found = read(columns, mapping)
    assert left_out(found) == [None, "Elsewhere", "Elsewhere", None]
    assert (list(found.faults), found["benefit"][0]) == ([3], 1.5)
    assert "Rule 3 of the mapping matches no row" in found.warnings


def test_a_rule_matches_stored_numbers_and_many_ids(tmp_path):
    rows = policies(policy_id=[f"P{n}" for n in range(600)])
    pq.write_table(as_table(rows, MOD=pa.array([7.0, 8.0] * 300)), tmp_path / "p.parquet")
    rule = '[[rules]]\nwhen = { MOD = 7, policy_id = ["p2", "P3"] }\nconstants.premium = 5'
    (tmp_path / "m.toml").write_text(rule)
    found = Read(tmp_path / "p.parquet", mapping="m.toml")
    assert [row for row, premium in enumerate(found["premium"]) if premium] == [2]


def test_rules_read_string_views_and_no_rows(tmp_path):
    (tmp_path / "m.toml").write_text(
        'columns.item = ["G", "N"]\n[[rules]]\nwhen = { G = "b" }\nleave_out = "x"\n'
        '[[rules]]\nwhen = { G = "a" }\ncolumns.risk_class = "N"'
    )
    views = {name: pa.array(["a", "b"], pa.string_view()) for name in "GNX"}
    table = as_table(policies(benefit=["1", "2"]), **views)
    options = ReadOptions(mapping=str(tmp_path / "m.toml"))
    for rows, classes in ((table, ["a", None]), (table[:0], [])):
        known = decode(rows, layout_of_table(rows, options, Basis())).known
        assert known["risk_class"].to_pylist() == classes


def test_an_item_is_one_header_or_several(read):
    columns = {"N": ["1", "2", "0"], "G": ["FAL", "IPA", ""]}
    assert read(columns, 'columns.item = "N"')["item"] == ["1", "2", "0"]
    assert read(columns, 'columns.item = ["N", "G"]')["item"] == ["1/FAL", "2/IPA", "0/"]


STRICT = """
    strict = true
    codes.sex = { F = "F" }
    other_columns = { Gone = "carried", Known = "carried", product = "product" }
    [columns]
    policy_id = "policy_id"
    sex = "sex"
    birth_date = "birth_date"
    issue_date = "issue_date"
    benefit = "benefit"
    premium_type = "premium_type"
"""


def test_a_strict_mapping_guesses_no_column_and_no_code(read):
    columns = {"sex": ["F", "Mujer", "F"], "product": ["term", "term", "temporal"]}
    found = read(columns | {"Prima": ["9,5"] * 3, "Known": ["1,5"] * 3}, STRICT)
    assert "premium" not in found.layout.inputs
    assert "only carried into the results: 'Prima'." in found.warnings
    assert "Known" not in found.warnings
    assert [(row, column) for row, (column, _) in found.faults.items()] == [
        (1, "sex"),
        (2, "product"),
    ]
    assert "add it under [codes.sex]" in found.faults[1][1]


def test_open_lines_are_all_listed_and_one_answer_closes_both_of_its_lines(read):
    mapping = """
        columns = { premium = "?", term_years = "?" }
        other_columns = { A = "premium", B = "?" }
        units.technical_rate = "?"
        codes.product = { X = "?" }
    """
    with pytest.raises(InputError) as raised:
        read({}, mapping)
    assert [line.strip() for line in str(raised.value).splitlines()[1:]] == [
        "[columns] term_years",
        "[other_columns] B",
        "[units] technical_rate",
        "[codes.product] X",
    ]


def test_a_mapping_states_units_and_format_unless_a_flag_does(read):
    columns = {"technical_rate": ["2", "3"], "benefit": ["1.500", "2.500"]}
    mapping = 'units.technical_rate = "percent"\nreading.decimal = "comma"'
    found = read(columns, mapping)
    assert (found["technical_rate"], found["benefit"]) == ([0.02, 0.03], [1500, 2500])
    found = read(columns, mapping, decimal="point", fraction=["technical_rate"])
    assert (found["technical_rate"], found["benefit"]) == ([2, 3], [1.5, 2.5])


RULE = '[[rules]]\nwhen = { sex = "F" }\n'


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ((RULE + 'leave_out = "x"\n') * 1001, "has 1,001 rules; the limit is 1,000"),
        (RULE, "rule 1: it does nothing"),
        (RULE + "leave_out = true", "leave_out must be the reason"),
        (RULE + 'leaveout = "x"', "did you mean leave_out"),
        (RULE + 'columns.premium = "PRIMA"', "rule 1: there is no column 'PRIMA'"),
        (RULE + 'constants.product = "boat"', "rule 1: constants.product is 'boat'"),
        (RULE + 'columns.policy_id = "sex"', "policy_id is read alike in every row"),
        ('[[rules]]\nleave_out = "x"', "when must give headers and codes"),
        ("[rules]\nwhen = 1", "double brackets"),
        ('other_columns.sex = "caried"', "did you mean carried"),
        ('other_columns.sex = ["F"]', "no rule asks about 'sex'"),
        ("strict = true", "is strict, and does not give policy_id, product"),
        ('units.benefit = "percent"', "only a column of rates"),
        ('reading.decimal = "dot"', "decimal"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_mapping_is_named(mapping, message, tmp_path):
    (tmp_path / "m.toml").write_text(mapping)
    with pytest.raises(InputError, match=message):
        Read(save_text(tmp_path / "p.csv", policies()), mapping="m.toml")


def test_every_question_is_asked_at_once(read):
    columns = {"Forma de pago": ["A", "M"], "sex": None, "product": ["X1", "term"]}
    columns |= {"technical_rate": ["2", "3"], "birth_date": ["25/03/70", "26/03/71"]}
    with pytest.raises(InputError) as raised:
        read(columns)
    asked = ("'Forma de pago'", "no column for sex", "--century-start", "--percent", "'X1'")
    assert [word for word in (*asked, "vitalicia init") if word not in str(raised.value)] == []


def test_covers_are_read_by_the_names_that_the_basis_gives_them(read):
    covers = ["Fallecimiento", "IPA", "Muerte por accidente", "Invalidez total"]
    found = read({"Garantía": covers, "Capital invalidez": ["5"] * 4}, basis=WITH_COVERS)
    assert found["cover"] == [None, "invalidez", "accident", "invalidez_total"]
    assert found["cover_invalidez"] == [5] * 4


def test_a_portfolios_own_cover_and_treaty_are_only_carried(read):
    own = {"cover": ["gold", "death"], "treaty": ["T1", "T2"], "ceded_share": ["0.5", "0"]}
    own |= {"instalment": ["1", "2"], "premium": ["9", "9"], "cover_x": ["1", "2"]}
    found = read(own)
    assert own.keys() & found.layout.inputs == {"premium"}
    assert found["cover"] == own["cover"]
    assert "the basis has no [covers.x]" in found.warnings


def test_the_usual_spanish_headers_are_read(read):
    cells = {"Sobremortalidad": "50", "Prima del recibo": "80", "% cedido": "40"}
    cells |= {"PB acumulada": "7", "Situación": "Saldada"}
    (row,) = read({header: [cell] for header, cell in cells.items()}, basis=WITH_COVERS).rows
    names = ("extra_mortality", "instalment", "ceded_share", "bonus_balance", "paid_up")
    assert [row[name] for name in names] == [0.5, 80, 0.4, 7, "yes"]


def test_unread_amounts_and_rates_are_named_but_not_codes_or_zeros(read):
    columns = {"X1": ["1.000,50", "2,00"], "TIPO_IPC": ["2", "0"], "ZERO": ["0,00"] * 2}
    columns |= {"COD_OFICINA": ["12", "7"], "X2": ["20240131", "0"], "X3": ["007", "010"]}
    found = read(columns)
    assert [header for header in columns if f"'{header}' is not read" in found.warnings] == [
        "X1",
        "TIPO_IPC",
    ]
    assert "from 2.00 to 1,000.50 and adds up to 1,002.50" in found.warnings
    assert not read(columns, 'other_columns.X1 = "carried"', extra=["TIPO_IPC"]).warnings


def test_rows_of_one_policy_that_differ_in_unread_words_are_a_warning(read):
    columns = {"policy_id": ["1", "2", "1"], "RIESGO": ["AAA", "AAA", "BBB"]}
    assert "at least 1, as in policy '1': 'AAA', 'BBB'" in read(columns).warnings
    assert not read(columns, 'columns.item = "RIESGO"').warnings
    assert not read(columns | {"policy_id": ["1", "2", "3"]}).warnings


def test_a_growing_benefit_is_a_warning_unless_its_year_is_said(read):
    columns = {"benefit": None, "Renta anual": ["5", "5"], "growth_rate": ["0", "0.02"]}
    assert "first year: 1, such as policy '007'" in read(columns).warnings
    assert not read(columns, 'other_columns."Renta anual" = "benefit"').warnings
    assert not read(columns | {"growth_rate": ["0", ""]}).warnings


def test_an_extra_mortality_that_is_read_as_a_factor_is_a_warning(read):
    mapping = 'columns.mortality_factor = "Sobremortalidad (%)"'
    assert (
        "extra mortality: 1" in read({"Sobremortalidad (%)": ["50", "100", ""]}, mapping).warnings
    )
    assert not read({"Sobremortalidad (%)": ["150", "100", "200"]}, mapping).warnings


def test_a_portfolio_of_ms_alone_is_a_warning(read):
    assert "Every sex is M" in read({"sex": ["M", "M"]}).warnings
    assert not read({"sex": ["M", "M"]}, m_means="male").warnings
    assert not read({"sex": ["M", "F"]}).warnings
    assert not read({"sex": ["M"]}).warnings


def test_a_new_code_in_a_column_that_only_a_rule_asks_about_is_a_warning(read):
    rule = '[[rules]]\nwhen = { RAMO = "S" }\nleave_out = "health"'
    columns, listed = {"RAMO": ["S", "V", "S2", "S2"]}, 'other_columns.RAMO = ["v"]\n'
    strict = "strict = true\n" + "".join(f'columns.{n} = "{n}"\n' for n in policies()[0])
    assert "list: 'V', 'S2'. Rows: 3." in read(columns, strict + rule).warnings
    assert "list: 'S2'. Rows: 2." in read(columns, listed + rule).warnings
    assert not read({"RAMO": ["S", "V"]}, listed + rule).warnings
    assert not read(columns, rule).warnings


@pytest.mark.parametrize("save", [save_text, save_parquet])
@pytest.mark.parametrize("repeated", [0, 59_999], ids=["sorted by cover", "sorted by id"])
def test_a_repeat_is_found_after_the_first_rows(save, repeated, tmp_path):
    ids = [f"{n:05}" for n in (*range(60_000), repeated)]
    rows = policies(policy_id=ids, RIESGO=["AAA"] * 60_000 + ["BBB"])
    found = open_portfolio(Location.of(save(tmp_path / "p", rows)), ReadOptions(), Basis())
    assert f"at least 1, as in policy '{ids[-1]}'" in " ".join(found.layout.warnings)


def test_warnings_about_reading_are_ranked(tmp_path):
    columns = {"birth_date": ["01/02/1970"], "issue_date": ["03/04/2015"], "Fecha jubilación": [""]}
    rows = [*policies(**columns), ["Fuente: SAP"]]
    found = Read(save_text(tmp_path / "p.csv", rows), date_origin="sas").layout.warnings
    assert {" ".join(text.split()[:3]): rank_of(text) for text in found} == {
        "Line 3 ('Fuente:": Rank.minor,
        "The column 'Fecha": Rank.serious,
        "No date shows": Rank.serious,
        "No date is": Rank.minor,
    }
