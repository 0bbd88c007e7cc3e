import csv
import json
import math
from xml.etree import ElementTree

import pytest

from manual import blocks, shell
from support import ROOT, real_file, vitalicia
from vitalicia.inputs.tables.named_tables import find_table
from vitalicia.mortality.life_table import LifeTable


def tables(*arguments, **options):
    return vitalicia("tables", *arguments, **options)


def spain():
    files = real_file("ESP.Deaths_1x1.txt"), real_file("ESP.Exposures_1x1.txt")
    return *files, "--ages", "66-106", "--years", "1984-2014"


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    """The folder in which every example of docs/tables.md has been run."""
    folder = tmp_path_factory.mktemp("manual")
    done = shell("".join(blocks("docs/tables.md", "sh")), folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder


def test_the_bundled_tables_are_listed():
    listed = {table["name"]: table for table in json.loads(tables("list", "--json").stdout)}
    assert set(listed) == {file.stem for file in (ROOT / "tables").glob("*.csv")}
    assert listed["PER2020_Col_1er.orden"]["base_year"] == 2012


def test_a_file_is_shown_until_both_sexes_have_died(tmp_path):
    (file := tmp_path / "own.csv").write_text("age,l_male,l_female\n60,10,10\n61,0,5\n62,0,0\n")
    header, *rows = csv.reader(tables("show", file, "--csv").stdout.splitlines())
    assert header == ["age", "q_male", "l_male", "e_male", "q_female", "l_female", "e_female"]
    assert [list(map(float, row)) for row in rows] == [
        [60, 1, 100_000, 0.5, 0.5, 100_000, 1],
        [61, 1, 0, 0, 1, 50_000, 0.5],
    ]


def test_a_file_with_its_base_year_shows_as_the_bundled_table_does():
    name, options = "PER2020_Ind_1er.orden", ("--birth-year", 1960, "--json")
    from_file = tables("show", ROOT / "tables" / f"{name}.csv", "--base-year", 2012, *options)
    assert json.loads(from_file.stdout) == json.loads(tables("show", name, *options).stdout)


def test_the_fit_to_spanish_women_has_the_known_figures():
    women = json.loads(tables("fit", *spain(), "--sex", "F", "--json").stdout)["fits"]["female"]
    assert round(women["deviance"], 3) == 2381.128
    assert round(women["k"]["2014"], 5) == -10.68777
    figures = women["a"]["66"], women["b"]["66"], women["drift"], women["step_deviation"]
    assert [round(figure, 6) for figure in figures] == [-4.901480, 0.038411, -0.655732, 0.883296]


@pytest.mark.parametrize(("quantile", "q"), [(0.5, 0.04382), (0.995, 0.03295)])
def test_the_projection_of_spanish_women_has_the_known_rates(tmp_path, quantile, q):
    out = tmp_path / "projected.csv"
    tables("project", *spain(), "--until", 2055, "--quantile", quantile, "--out", out)
    assert round(LifeTable(find_table(str(out)), "F", 2034 - 85).death_probability(85), 5) == q


def test_the_manuals_simulated_trend_comes_back_as_improvement_factors(manual):
    table = find_table(str(manual / "factors.csv"), 2024)
    assert table.columns["lambda_female"][:20].mean() == pytest.approx(0.02, abs=0.002)


def test_the_manuals_splice_changes_table_at_its_age(manual):
    median, prudent, joined = (
        LifeTable(find_table(str(manual / name)), "M", 1960).death_probability([84, 85])
        for name in ("median.csv", "prudent.csv", "fourth_age.csv")
    )
    assert all(prudent < median)
    assert joined == pytest.approx([median[0], prudent[1]])


def test_the_manuals_loadings_give_the_official_table(manual):
    derived, official = find_table(str(manual / "death.csv")), find_table("PASEM2020_Rel_1er.orden")
    for name, values in official.columns.items():
        assert derived.columns[name] == pytest.approx(values, abs=0.000106)


def test_the_manuals_graduation_finds_the_simulated_level(manual):
    life = LifeTable(find_table(str(manual / "graduated.csv")), "M")
    # The simulation's central rate at 80, averaged over 2020 to 2024, is 0.0524.
    assert life.death_probability(80) == pytest.approx(0.0511, rel=0.02)


@pytest.mark.parametrize(("name", "title"), [("fit", "k: trend"), ("fan", "k, female")])
def test_the_manuals_plots_are_svg(manual, name, title):
    assert title in ElementTree.parse(manual / f"{name}.svg").getroot().itertext()


def test_a_file_is_replaced_only_on_request_and_nothing_is_written_before_refusing(
    manual, tmp_path
):
    out, plot = tmp_path / "table.csv", tmp_path / "plot.svg"
    plot.write_text("mine")
    command = "graduate", manual / "experience.csv", "--sex", "F", "--out", out, "--plot", plot
    assert "--overwrite" in tables(*command, expect=2).stderr
    assert (out.exists(), plot.read_text()) == (False, "mine")
    assert "gives the female rates to both sexes" in tables(*command, "--overwrite").stderr
    assert plot.read_text().startswith("<svg")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("show PASEM201", "did you mean PASEM2010?"),
        ("show PER2020_Ind_1er.orden", "give --birth-year"),
        ("show PASEM2010 --birth-year 1960", "omit --birth-year"),
        ("show PER2020_Ind_1er.orden --base-year 2020", "its own is 2012"),
        ("derive PASEM2010 --out new.csv", "give a margin"),
        ("derive PASEM2010 --out new.csv --level 5", "2.5% is 0.025"),
        ("derive PASEM2010 --out new.csv --level 90:0.1,60:0.2", "must rise"),
        ("derive PASEM2010 --out new.csv --level 0.1 --reduction 0.1", "give one kind"),
        ("derive PASEM2010 --out new.xlsx --age-shift 1", "ends in .csv"),
        ("fit experience.csv --ages 90-60", "takes FROM-TO"),
        ("fit experience.csv --years 2023-2024", "three years or more"),
        ("project experience.csv --out new.csv --until 2020", "must be after 2024"),
        ("project experience.csv --out new.csv --until 2060 --quantile 99.5", "99.5% is 0.995"),
        ("graduate experience.csv --out new.csv --classic", "needs --smoothing"),
    ],
)
def test_a_mistaken_command_says_why_and_writes_nothing(manual, command, message):
    assert message in tables(*command.split(), cwd=manual, expect=2).stderr
    assert not list(manual.glob("new.*"))


def test_the_manuals_new_tables_are_what_it_says(manual):
    def q(name, age, born=None):
        return LifeTable(find_table(str(manual / name)), "F", born).death_probability(age)

    general = LifeTable(find_table("PASEM2020_General_2ndo.orden"), "F").death_probability
    assert q("blended.csv", 92) == pytest.approx(0.8 * q("graduated.csv", 92) + 0.2 * general(92))
    assert (q("supported.csv", 115), q("supported.csv", 125)) == pytest.approx((0.7, 1))
    # The data were drawn from a Gompertz force, which the closing curve carries on.
    assert q("logistic.csv", 105) == pytest.approx(1 - math.exp(-math.exp(-0.86)), rel=0.05)
    assert (
        1.1 < q("loaded.csv", 45) / general(45) == pytest.approx(q("loaded.csv", 80) / general(80))
    )
    assert q("forecast.csv", 70, 1954) == pytest.approx(q("fitted.csv", 70, 1954), rel=0.06)
    assert len({q(f"paths/path_{n:02}.csv", 80, 1970) for n in range(1, 21)}) == 20
    row = list(csv.DictReader((manual / "compared.csv").read_text().splitlines()))[65]
    first_order = LifeTable(find_table("PER2020_Ind_1er.orden"), "F", 1960).death_probability(65)
    assert float(row["q_1"]) * float(row["ratio_2"]) == pytest.approx(first_order)


def test_a_portfolios_deviation_counts_the_policies_in_force_by_their_amounts(tmp_path):
    (file := tmp_path / "p.csv").write_text(
        "policy_id,product,sex,birth_date,issue_date,benefit,premium_type,technical_rate,term_years\n"
        "1,term,M,1965-12-31,2020-12-31,100,level,0.02,10\n"
        "2,term,F,1955-12-31,2020-12-31,300,level,0.02,10\n"
        "expired,term,F,1955-12-31,2020-12-31,300,level,0.02,2\n"
        "rejected,term,F,1955-12-31,2020-12-31,x,level,0.02,10\n"
    )
    done = tables("deviation", "PASEM2010", file, "--date", "2025-12-31", "--by-amount", "--json")
    columns, found = find_table("PASEM2010").columns, json.loads(done.stdout)
    expected = 0.1 * columns["q_male_per_mille"][60] + 0.3 * columns["q_female_per_mille"][70]
    assert (found["lives"], found["expected"]) == (2, pytest.approx(expected))
    assert "rejected rows are left out: 1" in done.stderr
    assert "normal approximation" in done.stderr


def test_a_deviation_leaves_unread_a_profile_column_as_a_run_does(tmp_path):
    (file := tmp_path / "p.csv").write_text(
        "policy_id,product,sex,birth_date,issue_date,benefit,premium_type,technical_rate,"
        "perfil capital\n"
        "1,whole_life,M,1965-12-31,2020-12-31,100,level,0.02,conservador\n"
        "2,whole_life,F,1955-12-31,2020-12-31,300,level,0.02,\n"
    )
    done = tables("deviation", "PASEM2010", file, "--date", "2025-12-31", "--json")
    assert json.loads(done.stdout)["lives"] == 2
    assert "the basis has no [profiles]" in done.stderr


@pytest.mark.parametrize(
    ("portfolio", "basis", "best_estimate", "warning"),
    [
        ("curve-in-percent-near-zero/p.csv", "ref.toml", "406,375.57", ""),
        ("eiopa-codes-without-date/reference.csv", "basis.toml", "266,266.26", "is unknown"),
    ],
)
def test_a_run_on_a_published_curve_has_its_known_value(
    tmp_path, portfolio, basis, best_estimate, warning
):
    file = ROOT / "tests" / "data" / "field-cases" / portfolio
    flags = "--basis", file.parent / basis, "--date", "2025-12-31", "--out", tmp_path / "run"
    done = vitalicia("run", file, *flags)
    assert best_estimate in done.stdout
    assert warning in done.stderr
