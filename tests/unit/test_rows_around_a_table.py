"""Totals and notes under a table are passed over aloud, and too many titles are named as such."""

import json

import pytest

import command_line
from saving import Read, policies, save_text, save_workbook
from vitalicia.errors import InputError
from vitalicia.inputs.basis.basis_file import resolve_basis
from vitalicia.inputs.basis.curves import read_curve
from vitalicia.inputs.experience.deaths_and_exposures import Selection, read_experience
from vitalicia.inputs.experience.experience_files import read_census
from vitalicia.inputs.formats import limits
from vitalicia.inputs.tables.table_files import read_table
from vitalicia.storage import Location

TABLE = [["age", "q_male", "q_female"], [60, 0.008, 0.004], [61, 0.009, 0.005], [62, 0.01, 0.006]]
DEATHS = [["sex", "year", "age", "deaths", "exposure"]]
DEATHS += [[sex, 2020, age, 10, 1000] for sex in ("M", "F", "Total") for age in (60, 61)]
FOOTERS = [
    [["Total", 0.027, 0.015]],
    [[], ["SUMA:", 0.027, 0.015], ["Media 60-62", 0.009, 0.005]],
    [["Average", 0.009]],
    [["Fuente: INE"]],
    [["Source", "INE", 2023]],
    [["Fuente: INE", 2023]],
    [["Fuente: elaboración propia"], ["Total", 0.027, 0.015]],
    [["Total", 0.027, 0.015], ["Notas:"], [1, "Datos provisionales"]],
    [["(1) Provisional", "véase la nota"]],
    [["Máximo", 0.01, 0.006], ["Mínimo", 0.008, 0.004], ["Extraído el día de hoy"]],
]


@pytest.fixture(params=[",", ";", "xlsx"])
def save(request, tmp_path):
    def save(rows):
        if request.param == "xlsx":
            return save_workbook(tmp_path / "file.xlsx", rows)
        return save_text(tmp_path / "file.csv", [list(map(str, r)) for r in rows], request.param)

    return save


@pytest.mark.parametrize("footer", [*FOOTERS, [["", 0.027, 0.015]]])
def test_a_table_keeps_every_age_and_says_what_it_leaves(save, footer, tmp_path):
    file = save(TABLE + footer)
    table = read_table(Location.of(file), None)
    assert table.columns["q_male_per_mille"].tolist() == [8, 9, 10]
    assert "not read" in table.warnings[0]
    arguments = ["tables", "import", str(file), "--out", str(tmp_path / "out.csv"), "--json"]
    said = json.loads(command_line.invoke(arguments).stdout)
    assert (said["last_age"], said["warnings"]) == (62, list(table.warnings))


def test_a_basis_and_the_table_commands_pass_the_warning_on(save, tmp_path):
    file = save([*TABLE, ["Total", 0.027, 0.015]])
    keys = {"classes": {"own": {"first_order": {"file": file.name}, "second_order": "PASEM2010"}}}
    (warning,) = resolve_basis(keys, Location.of(tmp_path / "basis.toml")).file_warnings
    assert "line 5 ('Total') is taken for a summary" in warning
    assert warning in command_line.invoke(["tables", "show", str(file)]).stderr


@pytest.mark.parametrize(
    "row",
    [
        ["", 0.011, 0.007],
        ["6e", 0.011, 0.007],
        ["omega", 1, 1],
        [63, "Total", 0.007],
        [63, "see the note below", 0.007],
    ],
)
def test_a_faulty_last_row_is_not_taken_for_a_summary(save, row):
    with pytest.raises(InputError, match="line 5"):
        read_table(Location.of(save([*TABLE, row])), None)


@pytest.mark.parametrize("footer", FOOTERS)
def test_a_curve_keeps_every_year(save, footer):
    rows = [["year", "spot_rate", "Nota"], [1, 0.02, "Media de mercado"], [2, 0.03, "Fuente: BCE"]]
    curve = read_curve(Location.of(save(rows + footer)))
    assert (curve.spot_rates.tolist(), "not read" in curve.warning) == ([0.02, 0.03], True)


@pytest.mark.parametrize(
    "rows",
    [
        [*DEATHS, ["Total", "", "", 40, 4000]],
        [*DEATHS, ["", "", "Total", 40, 4000]],
        [*DEATHS, ["", "", "", 60, 6000]],
        [*DEATHS[:3], ["M", 2020, "Total", 20, 2000], *DEATHS[3:], ["Fuente: INE", 2023]],
        [*DEATHS[:3], ["Total hombres", "", "", 20, 2000], *DEATHS[3:]],
        [DEATHS[0], ["M", 2020, "Todas las edades", 20, 2000], *DEATHS[1:]],
    ],
)
def test_deaths_and_exposures_count_no_total(save, rows):
    warnings = []
    groups = read_experience(Location.of(save(rows)), selection=Selection(), warn=warnings.append)
    assert [group.deaths.tolist() for group in groups] == [[[10], [10]]] * 2
    assert ["not read" in warning for warning in warnings] == [True]


def test_a_census_counts_no_total(save):
    rows, warnings = [["age", "sex", "lives"], [60, "M", 5], [60, "F", 7], ["Suma", "", 12]], []
    assert read_census(Location.of(save(rows)), 2025, warnings.append).lives.tolist() == [5, 7]
    assert "'Suma'" in warnings[0]


def book(*footer):
    """Two policies and some last rows, each given by its filled cells."""
    header, *rows = policies(policy_id=["1", "2"], sex=["F", "F"], riesgo=["Media", "Total"])
    return [header, *rows, *([row.get(name, "") for name in header] for row in footer)]


@pytest.mark.parametrize(
    "footer",
    [
        [{"policy_id": "Media", "benefit": 1000, "technical_rate": 0.02}],
        [{"policy_id": "Total", "benefit": 2000}, {"policy_id": "Promedio", "benefit": 1000}],
        [{"policy_id": "Subtotal", "product": "annuity", "benefit": 2}, {"product": "TOTAL"}],
        [{"policy_id": 2, "product": "Total", "benefit": 2000}],
        [{"benefit": 2000}],
        [{"sex": "Suma", "benefit": 2000}, {"policy_id": "Fuente: sistema de gestión"}],
        [{"policy_id": "Datos a 31/12/2025"}, {"policy_id": "* Importes en euros"}],
        [{"policy_id": "Source", "product": "policy system"}],
    ],
)
def test_a_portfolio_keeps_its_policies_and_names_each_other_row(save, footer):
    found = Read(save(book(*footer)))
    assert (found["policy_id"], found.faults) == (["1", "2"], {})
    assert found.warnings.count("not a policy") == len(footer)


@pytest.mark.parametrize(
    "row",
    [
        {"policy_id": "3", "product": "annuity", "riesgo": "Media"},
        {"policy_id": "TOTAL-3", "product": "annuity", "sex": "F", "benefit": 5},
        {"policy_id": "Total", "birth_date": "1960-01-01"},
        {"policy_id": "3", "benefit": 5},
        {"policy_id": "3", "benefit": 5, "riesgo": "Media"},
        {"policy_id": "#3"},
    ],
)
def test_a_faulty_last_policy_stays_a_row(save, row):
    found = Read(save(book(row)))
    assert (len(found.rows), "not a policy" in found.warnings) == (3, False)


@pytest.mark.parametrize(
    ("row", "is_subtotal"),
    [
        ({"policy_id": "Subtotal", "benefit": 2000}, True),
        ({"product": "Total rentas", "benefit": 2000}, True),
        ({"benefit": 2000}, True),
        ({"policy_id": "3", "product": "tontina", "benefit": 5, "riesgo": "Media"}, False),
    ],
)
def test_a_subtotal_among_the_policies_is_rejected_as_that(save, row, is_subtotal):
    header, first, second, other = book(row)
    found = Read(save([header, first, other, second]))
    assert (len(found.rows), list(found.faults)) == (3, [1])
    assert ("seems to be a subtotal" in str(found.faults[1])) == is_subtotal


@pytest.mark.parametrize("title", [["Informe"], ["Informe 7"]])
def test_too_many_title_rows_are_named_as_the_cause(save, title):
    readers = (book(), Read), (TABLE, lambda file: read_table(Location.of(file), None))
    for rows, read in readers:
        read(save([title] * limits.TITLE_ROWS + rows))
        for count in 101, 1500:
            with pytest.raises(InputError, match=f"{count:,} rows above its header; the limit is"):
                read(save([title] * count + rows))


@pytest.mark.parametrize("position", [0, 1, 3])
def test_a_long_line_is_refused_wherever_it_stands(tmp_path, position):
    rows = book()
    rows.insert(position, ["x" * (limits.LINE_CHARACTERS + 1)])
    with pytest.raises(InputError, match=f"line {position + 1}, has 1,048,577 characters"):
        Read(save_text(tmp_path / "long.csv", rows))
