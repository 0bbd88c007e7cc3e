from datetime import date

import pytest
import typer
from typer.testing import CliRunner

from saving import Read, policies, save_text
from vitalicia.cli.reading import FLAGS, with_read_options
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import header_words, vocabulary
from vitalicia.inputs.portfolio.opening import open_portfolio
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import COLUMNS
from vitalicia.schemas.reading import Layout, ReadOptions
from vitalicia.storage import Location

ORDINARY = """age agent branch name product_code premium_paid death_date currency
policy_year premium_rate surrender_date channel reserve Nombre Provincia Edad Oficina NIF
Mediador Ramo Provisión Tomador Beneficiario beneficiary id region"""
MAPPING = """
[columns]
policy_id = "Contrato nº"
product = "MOD"
risk_class = "MOD"

[codes.product]
R1 = "annuity"
"07" = "mixto"

[codes.risk_class]
R1 = "survival_group"
"07" = ""

[codes.sex]
1 = "M"
2 = "F"

[codes.premium_frequency]
M = 12

[constants]
technical_rate = 0.025
issue_date = 2020-01-31
"""


@pytest.fixture
def read(tmp_path):
    def read(rows, mapping=None, **options):
        if mapping is not None:
            (tmp_path / "mapping.toml").write_text(mapping, encoding="cp1252")
            options["mapping"] = str(tmp_path / "mapping.toml")
        return Read(save_text(tmp_path / "portfolio.csv", rows), **options)

    return read


def test_no_spelling_has_two_meanings():
    for spellings in (header_words.HEADER_SPELLINGS, header_words.TENTATIVE_SPELLINGS):
        keys = [vocabulary.key(w) for line in spellings.values() for w in line.split(",")]
        assert len(keys) == len(set(keys))
    assert not header_words.TENTATIVE_HEADERS.keys() & header_words.HEADERS.keys()
    assert all(header_words.OWN_HEADERS.get(k, n) == n for k, n in header_words.HEADERS.items())
    assert vocabulary.CHOICES.keys() == {n for n, c in COLUMNS.items() if c.kind == "choice"}


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Nº de Póliza", "policy_id"),
        ("FECHA_NAC.", "birth_date"),
        ("BirthDate", "birth_date"),
        (" Capital (€) ", "benefit"),
        ("Duración (años)", "term_years"),
        ("Fecha de nacimiento 2", "birth_date_2"),
    ],
)
def test_a_header_is_known_in_any_case_and_punctuation(read, header, name):
    assert read(policies(**{name: None, header: [""]})).layout.columns[name] == header.strip()


def test_ordinary_extra_columns_pass_unchanged(read):
    found = read(policies(**{header: [" 015"] for header in ORDINARY.split()}))
    assert found.layout.extra == ORDINARY.split()
    assert (found["age"], found.warnings) == ([" 015"], "")


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("growth_rat", "growth_rate"),
        ("rate_growth", "growth_rate"),
        ("tecnical_rate", "technical_rate"),
        ("premuim", "premium"),
        ("deferal_years", "deferral_years"),
        ("Forma de pago", "premium_frequency or payment_frequency"),
    ],
)
def test_a_header_that_is_nearly_ours_stops_the_run_unless_confirmed(read, header, name):
    rows = policies(**{header: ["1"]})
    with pytest.raises(InputError, match=f"meant to be {name}.*--extra"):
        read(rows)
    assert read(rows, extra=[header.upper()]).layout.extra == [header]


def test_a_near_miss_beside_the_real_column_is_a_warning(read):
    found = read(policies(growth_rate=["0,01"], growth_rat=["1"], Capital=["5"]))
    assert (found["growth_rate"], found["benefit"]) == ([0.01], [1000])
    assert "'growth_rat'" in found.warnings
    assert "'Capital'" in found.warnings


def test_a_date_that_bears_on_a_missing_column_is_a_warning(read):
    retiring = {"Fecha de jubilación": ["2030-01-15"]}
    assert "deferral_years" in read(policies(**retiring)).warnings
    assert not read(policies(**retiring, deferral_years=["10"])).warnings


@pytest.mark.parametrize("header", ["Revalorización (€)", "Valor de rescate (%)", "Interés (‰)"])
def test_a_header_that_states_another_unit_stops_the_run(read, header):
    with pytest.raises(InputError, match=r"not the unit.*--mapping.*--extra"):
        read(policies(**{header: ["0,2"]}))


def test_two_headers_for_one_column_stop_the_run(read):
    rows = policies(benefit=None, Capital=["1"], **{"Suma asegurada": ["2"]})
    with pytest.raises(InputError, match="both 'Capital' and 'Suma asegurada'"):
        read(rows)
    assert read(rows, extra=["Capital"])["benefit"] == [2]
    rows[0][-1] = "Capital"
    with pytest.raises(InputError, match="two columns called 'Capital'"):
        read(rows)


def test_repeated_and_unnamed_extra_columns_are_all_kept(read):
    header, row = policies()
    found = read([[*header, "note", "note", ""], [*row, "a", "b", "c"]])
    assert [found[name] for name in ("note", "note (9)", "column_10")] == [["a"], ["b"], ["c"]]


def test_a_mapping_gives_headers_codes_and_constants(read):
    rows = policies(
        policy_id=None,
        product=None,
        issue_date=None,
        sex=["1", "2", "3"],
        benefit=["1,5"] * 3,
        premium_frequency=["m", "4", ""],
        **{"CONTRATO Nº": ["a", "b", "c"], "MOD": ["r1", "07", "07"]},
    )
    found = read(rows, MAPPING)
    assert found["product"] == ["annuity", "endowment", "endowment"]
    assert found["risk_class"] == ["survival_group", None, None]
    assert found["sex"] == ["M", "F", None]
    assert found["premium_frequency"] == [12, 4, None]
    assert found["technical_rate"] == [0.025] * 3
    assert found["issue_date"] == [date(2020, 1, 31)] * 3
    assert list(found.faults) == [2]
    assert Layout.parse(found.layout.to_json(), "layout") == found.layout


def test_m_in_a_mapping_is_male_whatever_it_means_in_the_file(read):
    found = read(policies(sex=["H", "M", "1"]), '[codes.sex]\n1 = "M"')
    assert found["sex"] == ["M", "F", "M"]
    assert read(policies(sex=list("HM")), '[codes.sex]\nH = "M"')["sex"] == list("MF")
    assert read(policies(sex=list("VHVH")), '[codes.sex]\nH = "F"')["sex"] == list("MFMF")


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("[colums]", "did you mean columns"),
        ("[columns", "mapping.toml"),
        ('[columns]\nbenefi = "x"', "did you mean benefit"),
        ('[columns]\nbenefit = "Importe"', "no column 'Importe'"),
        ('[codes.product]\nR = "anuity"', "did you mean annuity"),
        ('[codes.product]\nR = "term"\nr = "annuity"', "twice"),
        ('[codes.refund]\nR = "none"', "no column for refund"),
        ('[constants]\npremium = "1.500"', "number without quotes"),
        ("[constants]\npremium = nan", "number without quotes"),
        ("[constants]\nbenefit = 5", "both a constant"),
        ('[constants]\npolicy_id = "1"', "cannot be a constant"),
    ],
)
def test_a_faulty_mapping_is_refused_with_its_cause(read, mapping, message):
    with pytest.raises(InputError, match=message):
        read(policies(), mapping)


def test_a_mapping_outside_the_roots_is_refused(tmp_path):
    (tmp_path / "root").mkdir()
    file = save_text(tmp_path / "root" / "portfolio.csv", policies())
    (tmp_path / "mapping.toml").touch()
    options = ReadOptions(mapping=str(tmp_path / "mapping.toml"))
    with pytest.raises(InputError, match="outside"):
        open_portfolio(Location.of(file, (str(file.parent),)), options, Basis())


def test_the_flags_become_read_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app, seen = typer.Typer(), []

    @app.command()
    @with_read_options
    def command(file: str, *, reading: "ReadOptions"):
        seen.append((file, reading))

    flags = "x.csv --mapping m.toml --decimal , --extra a --extra b --century-start 1930"
    assert CliRunner().invoke(app, flags).exit_code == 0
    mapping = str(tmp_path / "m.toml")
    options = ReadOptions(mapping=mapping, decimal="comma", extra=["a", "b"], century_start=1930)
    assert seen == [("x.csv", options)]
    assert FLAGS.keys() == ReadOptions.model_fields.keys()
