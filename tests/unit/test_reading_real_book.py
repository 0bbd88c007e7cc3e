"""An administration system's extract: its headers, its neutral values and its states."""

from datetime import date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saving import Read, as_table, policies, save_text, save_workbook
from vitalicia.errors import InputError
from vitalicia.inputs.parsing.header_words import TENTATIVE_SPELLINGS
from vitalicia.inputs.portfolio.headers import recognise_tentative


@pytest.fixture
def read(tmp_path):
    def read(columns, mapping=None, **options):
        if mapping is not None:
            (tmp_path / "mapping.toml").write_text(mapping, encoding="utf-8")
            options["mapping"] = str(tmp_path / "mapping.toml")
        return Read(save_text(tmp_path / "portfolio.csv", policies(**columns)), **options)

    return read


@pytest.mark.parametrize(
    ("header", "cell", "name", "value", "product"),
    [
        ("Fecha de vencimiento", "31/12/2030", "end_date", date(2030, 12, 31), "term"),
        ("F_VTO", "20301231", "end_date", date(2030, 12, 31), "term"),
        ("Fecha inicio renta", "15/01/2035", "start_date", date(2035, 1, 15), "renta"),
        ("Fecha fin de pago", "15/01/2035", "premium_end_date", date(2035, 1, 15), "mixto"),
        ("Duración (meses)", "66 meses", "term_months", 66, "term"),
        ("Diferimiento en meses", "7", "deferral_months", 7, "renta"),
        ("Nº de pólizas", "3", "policy_count", 3, "term"),
        ("Renta actual (€)", "1.200,50", "current_benefit", 1200.5, "renta"),
        ("Prima actual", "90,25", "current_premium", 90.25, "term"),
        ("CAP_FALLEC", "5000", "death_benefit", 5000, "renta"),
        ("Nº pagas", "14", "payment_frequency", 14, "renta"),
        ("Interés del préstamo", "3,5 %", "loan_rate", 0.035, "amortización de préstamos"),
        ("Mes de revalorización", "Enero", "growth_month", 1, "renta"),
        ("Perfil de capital", "baja", "benefit_profile", "baja", "term"),
        ("Interés contable (%)", "1,5", "accounting_rate", 0.015, "term"),
        ("Saldo", "100,5", "account_value", 100.5, "Ahorro"),
        ("Fondo acumulado", "100,5", "account_value", 100.5, "Unit Linked"),
        ("Comisión de gestión", "0,01", "account_fee", 0.01, "unit-linked"),
        ("Situación", "En vigor", "in_force", "yes", "term"),
        ("Estado", "FALLECIDO", "in_force", "no", "term"),
        ("En vigor", "N", "in_force", "no", "term"),
        ("Fecha de baja", "15/03/2024", "exit_date", date(2024, 3, 15), "term"),
        ("Causa de baja", "Impago", "exit_cause", "lapse", "term"),
    ],
)
def test_a_header_is_read_and_still_carried(read, header, cell, name, value, product):
    found = read({header: [cell], "product": [product]})
    assert (found[name], found[header]) == ([value], [cell])
    assert (found.faults, found.warnings, found.layout.extra) == ({}, "", [])
    unread = read({header: [cell]}, extra=[header])
    assert (name in unread.rows[0], unread[header], unread.warnings) == (False, [cell], "")


def test_a_required_column_may_be_given_in_its_other_form(read):
    found = read(
        {"birth_date": None, "benefit": None, "Edad de entrada": ["40"], "Capital actual": ["9"]}
    )
    assert (found["issue_age"], found["current_benefit"]) == ([40], [9])
    with pytest.raises(InputError, match=r"no column for benefit.*does not hold amounts"):
        read({"benefit": None, "Capital actual": ["ver anexo"]})


@pytest.mark.parametrize(
    ("header", "name", "cells"),
    [
        ("F. baja", "exit_date", "0|00/00/0000|00000000|0001-01-01|01/01/1900|-|99999999|.|no"),
        ("Fecha fin", "end_date", "0000-00-00 00:00:00|  /  /  |Vitalicia|30/12/1899|2958465"),
        ("Fecha nac 2", "birth_date_2", "0|00000000|31/12/9999|1900-01-01|-"),
        ("Sexo 2", "sex_2", "0|-|no"),
        ("Tipo de cabezas", "life_status", "no|Ninguno|-|0|Individual"),
        ("Perfil de prima", "premium_profile", "no|Ninguno|-|0|sin perfil"),
        ("Causa de baja", "exit_cause", "0|-|ninguna"),
        ("Años de garantía", "guarantee_years", "-|no aplica|.|(null)"),
        ("Momento de pago", "payment_timing", "0|-|no"),
        ("Tipo de crecimiento", "growth_type", "0|-|ninguno"),
    ],
)
def test_a_neutral_value_is_an_empty_cell(read, header, name, cells):
    found = read({header: cells.split("|"), "birth_date": ["25/03/1970"] * (cells.count("|") + 1)})
    assert (set(found[name]), found.faults, found.warnings) == ({None}, {}, "")


def test_a_neutral_value_is_a_fault_where_the_column_applies(read):
    found = read(
        {
            "product": ["renta", "term", "term", "term"],
            "payment_timing": ["0", "0", "0", "0"],
            "technical_rate": ["0", "-", "0", "0"],
            "growth_type": ["0", "0", "0", "0"],
            "growth_rate": ["0", "0", "0,02", "0"],
        }
    )
    blamed = {row: column for row, (column, _) in found.faults.items()}
    assert blamed == {0: "payment_timing", 1: "technical_rate", 2: "growth_type"}


def test_stored_placeholders_and_far_dates_are_no_fault(tmp_path):
    moments = [datetime(1, 1, 1), datetime(1900, 1, 1), datetime(9999, 12, 31, 23, 59)]
    table = as_table(policies(sex=list("FFF")), Vencimiento=pa.array(moments))
    pq.write_table(table, tmp_path / "p.parquet")
    found = Read(tmp_path / "p.parquet")
    assert (found["end_date"], found.faults) == ([None, None, date.max], {})
    assert found["Vencimiento"] == moments


@pytest.mark.parametrize(
    ("header", "cells", "why"),
    [
        ("Fecha fin", ["ver expediente", "pendiente", "2030-01-15"], "does not hold dates"),
        ("Vencimiento", ["2030", "2041"], "does not hold dates"),
        ("Fecha fin", ["15/01/30", "15/01/41"], "--century-start"),
        ("Fecha fin", ["01/15/2030", "01/16/2041"], "two ways"),
        ("Edad de entrada", ["40,37", "51,2"], "whole numbers"),
        ("Prima actual", ["10.25", "12.75"], "two ways"),
        ("Interés contable", ["2,5", "3"], "--percent accounting_rate"),
        ("Capital fallecimiento (%)", ["102", "101"], "per cent"),
        ("Estado", ["Casado", "Soltero"], "[codes.in_force]"),
        ("Situación", ["0", "1"], "[codes.in_force]"),
    ],
)
def test_a_header_that_holds_something_else_is_carried_with_a_warning(read, header, cells, why):
    style = {"benefit": ["10,5"] * len(cells), "birth_date": ["25/03/1970"] * len(cells)}
    found = read({header: cells, **style})
    assert (found.layout.extra, found[header], found.faults) == ([header], cells, {})
    assert found["benefit"] == [10.5] * len(cells)
    assert f"{header!r} is carried" in found.warnings
    assert why in found.warnings


def test_a_few_bad_cells_reject_only_their_rows(read):
    found = read({"Fecha fin": ["2030-01-15", "2031-01-15", "2030-02-31", "?"]})
    assert {row: column for row, (column, _) in found.faults.items()} == dict.fromkeys(
        (2, 3), "end_date"
    )


def test_a_two_digit_end_date_is_in_the_century_of_its_policy(read):
    found = read({"birth_date": ["25/03/40"], "Fecha fin": ["15/01/45"]}, century_start=1930)
    assert (found["birth_date"], found["end_date"]) == ([date(1940, 3, 25)], [date(2045, 1, 15)])


def test_an_unknown_state_asks_for_a_mapping(read):
    states = {"Situación": ["En vigor", "Rescatada", "X7", "0", "Reducida"]}
    found = read(states)
    assert found["in_force"] == ["yes", "no", None, None, "yes"]
    assert list(found.faults) == [2, 3]
    assert "[codes.in_force]" in found.faults[2][1]
    assert "'X7'" in found.warnings
    assert found["paid_up"] == [None, None, None, None, "yes"]
    mapped = read(states, '[codes.in_force]\nX7 = "anulada"\n0 = true')
    assert (mapped["in_force"], mapped.faults) == (["yes", "no", "no", "yes", "yes"], {})


def test_a_carried_column_of_states_is_a_warning(read, tmp_path):
    columns = {"SITPOL": [""] * 1500 + ["Anulada"], "Riesgo": ["alta", *["baja"] * 1500]}
    pq.write_table(as_table(policies(**columns)), tmp_path / "p.parquet")
    for found in (read(columns), Read(tmp_path / "p.parquet")):
        assert "'SITPOL' holds words such as 'Anulada'" in found.warnings
        assert "'Riesgo' holds" not in found.warnings
    assert not read(columns, extra=["SITPOL", "Riesgo"]).warnings
    assert read(columns, '[columns]\nin_force = "SITPOL"')["in_force"][-1] == "no"


def test_two_headers_for_one_column_are_merged_unless_they_differ(read):
    amounts = {"Renta actual": ["1200", "0", ""], "Capital actual": ["0", "9000", "7"]}
    assert read(amounts)["current_benefit"] == [1200, 9000, 7]
    found = read({"Situación": ["En vigor", "Anulada"], "Estado": ["Activa", "Activa"]})
    assert found.layout.extra == ["Situación", "Estado"]
    assert found.warnings.count("they differ") == 2
    found = read({"Situación": ["En vigor", "Anulada"], "Estado": ["Lugo", "León"]})
    assert (found["in_force"], found.layout.extra) == (["yes", "no"], ["Estado"])


def test_a_column_is_read_only_for_the_products_to_which_it_applies(read):
    found = read({"product": ["term", "ahorro"], "Saldo": ["70000", "500"]})
    assert found["account_value"] == [None, 500]
    assert "Other rows that fill it: 1" in found.warnings
    loans = read({"account_value": ["1", "2", "3"]})
    assert loans.layout.where_applicable == ["account_value"]
    slip = read({"product": ["term", "ahorro"], "account_value": ["70000", "500"]})
    assert slip.layout.where_applicable == []


def test_the_capital_on_death_of_an_insurance_is_its_benefit(read):
    mixed = {"product": ["renta", "term"], "Capital fallecimiento": ["500", "9000"]}
    found = read(mixed | {"benefit": None, "Renta anual": ["1200", "0"]})
    assert (found["benefit"], found["death_benefit"]) == ([1200, 9000], [500, None])
    found = read(mixed | {"benefit": None, "Renta actual": ["1200", "0"]})
    assert (found["benefit"], found["death_benefit"]) == ([None, 9000], [500, None])
    assert read(mixed | {"benefit": None, "Renta actual": ["", "0"]})["benefit"] == [None, 9000]
    alone = read(mixed | {"benefit": None})
    assert (alone["benefit"], "death_benefit" in alone.rows[0]) == ([500, 9000], False)


def test_start_date_is_the_issue_date_only_where_nothing_else_is(read):
    later = {"start_date": ["2035-01-15"]}
    assert read(later | {"issue_date": None})["issue_date"] == [date(2035, 1, 15)]
    found = read(later | {"issue_date": None, "Fecha de efecto": ["2020-01-15"]})
    assert found.layout.columns["start_date"] == "start_date"


def test_a_temporary_annuity_may_give_its_term_as_a_date(read):
    found = read({"product": ["renta temporal"] * 2, "Vencimiento": ["2030-01-15", "9999-12-31"]})
    assert found.faults == {1: ("term_years", "is required by the name of the product")}


def test_a_sheet_keeps_the_types_of_a_column_that_is_also_read(tmp_path):
    rows = policies(benefit=["10,5", "11,5"], **{"Prima actual": [1234.5, "99,5"]})
    rows[0].append("Fecha fin"), rows[1].append(date(2030, 1, 15)), rows[2].append(None)
    found = Read(save_workbook(tmp_path / "p.xlsx", rows))
    assert (found["current_premium"], found["Prima actual"]) == ([1234.5, 99.5], ["1234.5", "99,5"])
    assert found["end_date"] == found["Fecha fin"] == [date(2030, 1, 15), None]


def test_every_spelling_is_understood():
    for name, spellings in TENTATIVE_SPELLINGS.items():
        for header in map(str.strip, spellings.split(",")):
            assert recognise_tentative(header)[1] == name
