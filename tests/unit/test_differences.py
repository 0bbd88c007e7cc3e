import re
from dataclasses import replace

import numpy as np
import pytest

from vitalicia.assumptions import Curve, Incidence
from vitalicia.inputs.basis.basis_file import resolve_basis
from vitalicia.mortality.adjusted import adjusted
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.table import Table
from vitalicia.report.settings import class_settings, general_settings
from vitalicia.runs.differences import basis_differences
from vitalicia.runs.source_differences import how_they_differ
from vitalicia.schemas.basis import Adjustment, Basis, Law, RiskClass
from vitalicia.schemas.model import Model
from vitalicia.storage import Location
from vitalicia.valuation.contracts.dates import FIRST_YEAR, LAST_YEAR

PASEM, PER = bundled_table("PASEM2020_General_2ndo.orden"), bundled_table("PER2020_Ind_2ndo.orden")


def basis(**keys):
    return resolve_basis(keys, Location.of("basis"))


def differences(a, b):
    found = basis_differences(a, b, {"death"}, 2025)
    return {d.key: (d.subject, d.a, d.b) for d in found}


def scaled(table, column, factor, ages=slice(None)):
    values = table.columns[column].copy()
    values[ages] *= factor
    return replace(table, columns=table.columns | {column: values})


def test_every_key_of_a_basis_is_put_into_words():
    def keys(model, prefix=""):
        for name, field in model.model_fields.items():
            if isinstance(field.annotation, type) and issubclass(field.annotation, Model):
                yield from keys(field.annotation, f"{name}.")
            else:
                yield prefix + name

    cover = {"first_order": 0.001, "second_order": 0.001}
    by_name = {"profiles": [1.0], "scenarios": {}, "treaties": {}, "covers": cover}
    full = basis(**{key: {"x": given} for key, given in by_name.items()})

    def top_keys(settings):
        return {
            re.sub(r"^(\w*care|covers|treaties|profi\w+|scenarios)\..*", r"\1", key)
            for key in settings
        }

    assert top_keys(general_settings(full)) | {"classes"} == set(keys(Basis))
    worded = top_keys(class_settings(full.classes["death"]))
    assert worded == set(keys(RiskClass))


def test_a_setting_is_told_once_for_the_basis_and_again_only_where_a_class_has_its_own():
    own = {"death": {"loadings": {"per_policy": 20.0}}}
    assert differences(basis(), basis(loadings={"per_policy": 12.0}, classes=own)) == {
        "loadings.per_policy": (
            "Fixed administration loading",
            "0 a policy a year",
            "12 a policy a year",
        ),
        "classes.death.loadings.per_policy": (
            "Class death: fixed administration loading",
            "0 a policy a year",
            "20 a policy a year",
        ),
    }


def test_profiles_and_scenarios_are_told_apart_by_name():
    before = basis(profiles={"old": [1.0, 0.5]}, scenarios={"s": {"lapse": 1.5}})
    after = basis(profiles={"new": [1.0]}, scenarios={"s": {"lapse": 1.5, "rate_shift": -0.01}})
    assert differences(before, after) == {
        "profiles.old": ("Profile old", "1, 0.5", "not defined"),
        "profiles.new": ("Profile new", "not defined", "1"),
        "scenarios.s": (
            "Scenario s",
            "lapse rates × 1.5",
            "lapse rates × 1.5, interest moved by −1%",
        ),
    }


def test_tables_that_differ_only_in_their_select_multiples_differ():
    words = how_they_differ(PER, adjusted(PER, Adjustment(select=(0.6, 0.8))), 2025)
    assert words == (
        "The ultimate rates are the same. The select multiples go from none to 0.6, 0.8."
    )


def test_tables_that_differ_only_in_a_select_row_differ():
    rates = dict.fromkeys(("q_male", "q_female"), np.array([0.01, 0.01, 0.02, 0.03, 0.04]))
    ages = {"issue_age": [60, 61, np.nan, np.nan, np.nan], "age": [60.0, 61, 60, 61, 62]}
    table = Table("select", {name: np.array(cells) for name, cells in ages.items()} | rates)
    assert how_they_differ(table, scaled(table, "q_female", 0.5, 1), 2025) == (
        "The ultimate rates are the same. The select rates differ for lives that enter at age 61."
    )


def test_curves_that_differ_only_in_their_basic_curve_differ():
    low, high = (Curve("c", np.arange(1.0, 31), np.full(30, rate)) for rate in (0.02, 0.0225))
    words = how_they_differ(replace(high, basic=low), replace(high, basic=high), 2025)
    assert words.startswith("The basic curve's spot rates move by +25.0 bp")


def test_settings_are_named_with_both_values():
    lapses = {"lapse": [0.1, 0.05]}
    changed = basis(accounting_rate_cap=0.01950001, classes={"death": lapses, "funeral": lapses})
    assert differences(basis(accounting_rate_cap=0.0195), changed) == {
        "accounting_rate_cap": ("Cap on the accounting rate", "1.95%", "1.950001%"),
        "classes.death.lapse": ("Class death: lapse rates", "none", "10%, 5%"),
        "classes.funeral.lapse": ("Class funeral (no policies): lapse rates", "none", "10%, 5%"),
    }


def test_tables_are_compared_by_content_and_not_by_name():
    def with_table(table):
        given = basis()
        return replace(
            given, classes={"death": replace(given.classes["death"], second_order=table)}
        )

    assert not differences(with_table(PASEM), with_table(replace(PASEM, name="copy")))
    edited = differences(with_table(PASEM), with_table(scaled(PASEM, "q_male_per_mille", 0.5, 40)))
    assert list(edited) == ["classes.death.second_order"]


def test_an_edited_table_is_described_by_sex_age_and_size():
    words = how_they_differ(PASEM, scaled(PASEM, "q_female_per_mille", 0.9, slice(30, 41)), 2025)
    assert words.startswith("Mortality in 2025 differs for women at ages 30–40, by −10.0%. Life")


def test_a_change_of_improvement_shows_even_in_the_base_year():
    words = how_they_differ(PER, scaled(PER, "lambda_male", 2), 2012)
    assert "is the same at every age that both have. Other years differ." in words


def test_laws_are_described_by_their_rates_their_ages_and_life_expectancy():
    words = how_they_differ(Law(law="de_moivre", omega=100), Law(law="de_moivre", omega=105), 2025)
    assert words == (
        "Mortality in 2025 differs at ages 0–99, by −83.3% to −4.8%. They cover ages 0–99 and "
        "ages 0–104. Life expectancy at 65: men 17.50 to 20.00, women 17.50 to 20.00."
    )


def test_a_shifted_curve_is_described_in_basis_points():
    years = np.arange(1.0, 31)
    low, high = (Curve("curve", years, np.full(30, rate)) for rate in (0.02, 0.0225))
    assert how_they_differ(low, replace(low, name="copy"), 2025) == ""
    assert how_they_differ(low, high, 2025).startswith(
        "Spot rates move by +25.0 bp (year 1: 2.000% to 2.250%;"
    )


@pytest.mark.parametrize(("factor", "words"), [(1, ""), (2, "for men at ages 60–62, by +100.0%.")])
def test_files_of_incidence_are_described_too(factor, words):
    forces = dict.fromkeys(("incidence_male", "incidence_female"), np.full(3, 0.01))
    given = Incidence("care", {"age": np.arange(60.0, 63), **forces})
    found = how_they_differ(given, scaled(given, "incidence_male", factor), 2025)
    assert found.removeprefix("Incidence differs ") == words


@pytest.mark.parametrize("year", [FIRST_YEAR, LAST_YEAR])
@pytest.mark.parametrize(
    "odd",
    [
        Law(law="gompertz_makeham", a=0, b=1e-4, c=1094, omega=150),
        Law(law="gompertz_makeham", a=0, b=0, c=1, omega=150),
        Law(law="makeham_beard", a=1, b=10, c=0, k=1, omega=120),
        Law(law="de_moivre", omega=0.5),
        scaled(PASEM, "q_male_per_mille", 1e-310),
    ],
)
def test_even_absurd_mortality_is_described_in_finite_figures(odd, year):
    words = how_they_differ(odd, PER, year)
    assert words.startswith(f"Mortality in {year} differs")
    assert "nan" not in words
    assert "inf" not in words
