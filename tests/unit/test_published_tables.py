"""`tables import` on the layouts in which tables are published."""

import json
import math
import shlex

import numpy as np
import pytest

import command_line
from saving import save_text, save_workbook
from support import ROOT, real_file
from vitalicia.errors import InputError
from vitalicia.inputs.tables.named_tables import find_table
from vitalicia.mortality.life_table import LifeTable
from vitalicia.schemas.columns import Sex

CASES = ROOT / "tests" / "data" / "field-cases"
AGES = range(101)
SEXES = {"Hombres": "M", "Mujeres": "F"}


def q(sex, age, year=2020):
    level = {"M": 2e-5, "F": 1e-5, "T": 1.5e-5}[sex] * 0.98 ** (year - 2020)
    return 1 if age == 100 else round(2e-4 + level * math.exp(0.098 * age), 8)


def m(sex, age, year=2020):
    return 0.5 if age == 100 else q(sex, age, year) / (1 - q(sex, age, year) / 2)


def alive(sex, age, year=2020):
    return 100_000 * math.prod(1 - q(sex, younger, year) for younger in range(age))


def worded(age):
    return "100 y más años" if age == 100 else f"{age} año{'s' * (age != 1)}"


def comma(value):
    return f"{value:,.6f}".translate(str.maketrans(",.", ".,"))


def by_age(cells):
    return [cells(age) for age in AGES]


@pytest.fixture
def run(tmp_path):
    """Import rows, a text or a file. Gives the table, with the command's report as `run.said`."""

    def run(source, flags="", suffix=".csv"):
        file, out = tmp_path / f"published{suffix}", tmp_path / "out.csv"
        if isinstance(source, str):
            file.write_text(source, encoding="utf-8")
        elif isinstance(source, list) and suffix == ".xlsx":
            save_workbook(file, source)
        elif isinstance(source, list):
            save_text(file, [list(map(str, row)) for row in source], ";")
        else:
            file = source
        arguments = [file, "--out", out, "--overwrite", "--json", *shlex.split(flags)]
        arguments = ["tables", "import", *map(str, arguments)]
        done = command_line.invoke(arguments)
        run.said = json.loads(done.stdout)
        return find_table(str(out), 2020 if run.said["shape"] == "improving" else None)

    return run


def rate(table, sex, age, year=2020, issue_age=None):
    return table.rates(Sex[sex], np.array([year - age]), issue_age)[0, age]


def ine(functions, years=(2020,)):
    values = {
        "Tasa de mortalidad": lambda *cell: 1000 * m(*cell),
        "Promedio de años vividos el último año de vida": lambda *cell: 0.5,
        "Riesgo de muerte": lambda *cell: 1000 * q(*cell),
        "Supervivientes": alive,
        "Esperanza de vida": lambda sex, age, year: 82 - 0.8 * age,
    }
    return [["Sexo", "Edad", "Funciones", "Periodo", "Total"]] + [
        [word, worded(age), name, year, comma(values[name](sex, age, year))]
        for word, sex in ({"Ambos sexos": "T"} | SEXES).items()
        for age in AGES
        for name in list(values)[functions]
        for year in years
    ]


def ine_sheet(years):
    rows = [["Tablas de mortalidad"], ["Unidades: Tanto por mil, Años"], []]
    gaps = [""] * (len(years) - 1)
    rows += [["", "Tasa de mortalidad", *gaps, "Riesgo de muerte", *gaps], ["", *years, *years]]
    for word, sex in ({"Ambos sexos": "T"} | SEXES).items():
        rows.append([word])
        for age in AGES:
            rows.append(
                [f"   {worded(age)}", *(1e3 * f(sex, age, y) for f in (m, q) for y in years)]
            )
    return [*rows, [], ["Notas:"], ["1) La tasa de edad 100 se refiere a 100 y más años."]]


def pair(header, value=q, age=int, top=()):
    return [*top, header, *by_age(lambda x: [age(x), value("M", x), value("F", x)])]


def times(factor, value=q):
    return lambda *cell: round(factor * value(*cell), 9)


def eurostat(age):
    return {0: "Y_LT1", 100: "Y_GE100"}.get(age, f"Y{age}")


LAYOUTS = {
    "INE, every function": ine(slice(None)),
    "INE, central rates alone": ine(slice(1)),
    "INE, survivors alone": ine(slice(3, 5)),
    "INE's sheet": ine_sheet([2020]),
    "ages in words": pair(["Edad", "Hombres", "Mujeres"], age=worded),
    "ages in words, without a header": pair(["", "Hombres", "Mujeres"], age=worded),
    "ages between birthdays": pair(
        ["Age (years)", "Male", "Female"],
        age=lambda x: f"{x}–{x + 1}" if x < 100 else "100 and over",
    ),
    "ages falling": [["age", "male", "female"], *pair([])[:0:-1]],
    "a total of all ages": [*pair(["age", "male", "female"]), ["Total", 0.01, 0.009]],
    "qx and qy": pair(["x", "qx", "qy"]),
    "run-together headers": pair(["Age", "QxMale2020", "QxFemale2020"]),
    "central rates": pair(["age", "mx male", "mx female"], m, lambda x: f"{x}{'+' * (x == 100)}"),
    "central rates by their title": pair(
        ["Age", "Male", "Female"], m, worded, [["Utopia, Death rates (period 1x1)"], []]
    ),
    "central rates by their letter": pair(["age", "m_male", "m_female"], m, worded),
    "units in words": [["age", "male", "female"], *pair(["years", *["per mille"] * 2], times(1e3))],
    "descriptions over symbols": [
        ["", "", "Probability of dying between ages x and x + 1", "Number dying at age x"],
        ["Sex", "Age (years)", "qx", "dx"],
        *([word, age, q(sex, age), 7] for word, sex in SEXES.items() for age in AGES),
    ],
    "a units row": [
        ["Edad", "qx hombres", "qx mujeres"],
        *pair(["(años)", "%", "%"], times(100)),
    ],
    "a second header row": [["Edad", "Hombres", "Mujeres"], *pair(["", "qx", "qx"])],
    "per 100,000": pair(["age", "male q per 100,000", "female q per 100,000"], times(1e5)),
    "a parameter above": pair(
        ["age", "male", "female"], top=[["Base year", 2012], ["Source:", "us"]]
    ),
    "survivors by their values": pair(["age", "male", "female"], alive),
    "sex in rows, by initial": [["gender", "age", "qx"]]
    + [[sex, age, q(sex, age)] for age in AGES for sex in "MF"],
    "sex written once": [["sexo", "edad", "qx"]]
    + [[word * (age == 0), age, q(sex, age)] for word, sex in SEXES.items() for age in AGES],
    "Eurostat": [["freq", "indic_de", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]]
    + [
        ["A", name, sex, eurostat(age), "ES", 2020, f(sex, age), "e" * (age % 7 == 3)]
        for name, f in (("DEATHRATE", m), ("PROBDEATH", q), ("SURVIVORS", alive))
        for sex in "FMT"
        for age in AGES
    ],
    "one sex above the other": [
        row
        for word, sex in SEXES.items()
        for row in (
            [],
            [word],
            ["x", "qx", "lx"],
            *by_age(lambda x, s=sex: [x, q(s, x), alive(s, x)]),
        )
    ],
    "side by side": [
        ["Males", "", "", "", "Females", "", ""],
        ["age", "mx", "qx", "", "age", "mx", "qx"],
        *by_age(lambda x: [x, m("M", x), q("M", x), "", x, m("F", x), q("F", x)]),
    ],
    "folded": [["Edad", "Hombres", "Mujeres"] * 2]
    + [[*pair([])[x + 1], *(pair([])[x + 52] if x < 50 else [""] * 3)] for x in range(51)],
    "a page break": [*pair(["x", "qx", "qy"])[:60], ["Page 2"], ["x", "qx", "qy"], *pair([])[60:]],
    "ages across": [
        ["sex", *AGES],
        *([w, *by_age(lambda x, s=s: q(s, x))] for w, s in SEXES.items()),
    ],
    "the Social Security's headers": [
        ["Exact age", "Male", "", "", "Female", "", ""],
        ["", *["Death probability", "Number of lives", "Life expectancy"] * 2],
        *by_age(lambda x: [x, *(v for s in "MF" for v in (q(s, x), alive(s, x), 80 - 0.7 * x))]),
    ],
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(run, layout, suffix):
    table = run(LAYOUTS[layout], suffix=suffix)
    assert not table.is_generational
    for sex in "MF":
        found = table.rates(Sex[sex], np.array([1950]))[0, :101]
        assert found == pytest.approx(by_age(lambda age, s=sex: q(s, age)), abs=2e-9)
    assert any("central" in text for text in run.said["warnings"]) == ("central" in layout)


YEARS = (2019, 2020, 2021)
BY_YEAR = {
    "INE": ine(slice(0, 3), YEARS[::-1]),
    "INE's survivors": ine(slice(3, 4), YEARS),
    "INE's sheet": ine_sheet(YEARS[::-1]),
    "years over sexes": [
        ["", 2019, "", 2020, "", 2021, ""],
        ["age", *["male", "female"] * 3],
        *by_age(lambda x: [x, *(q(s, x, y) for y in YEARS for s in "MF")]),
    ],
    "sexes over years": [
        ["", "Men", "", "", "Women", "", ""],
        ["age", *YEARS, *YEARS],
        *by_age(lambda x: [x, *(q(s, x, y) for s in "MF" for y in YEARS)]),
    ],
    "R's headers": [["sex", "age", *(f"X{year}" for year in YEARS)]]
    + [[s, x, *(q(s, x, y) for y in YEARS)] for s in "MF" for x in AGES],
    "years down and ages across": [["Year", "Sex", *AGES]]
    + [[y, w, *(q(s, x, y) for x in AGES)] for w, s in SEXES.items() for y in YEARS],
    "years of birth": [["año de nacimiento", "edad", "qx", "qy"]]
    + [[y - x, x, q("M", x, y), q("F", x, y)] for y in YEARS for x in AGES],
}


@pytest.mark.parametrize("layout", BY_YEAR)
def test_rates_by_year_keep_their_years(run, layout):
    table = run(BY_YEAR[layout])
    for cell in ("M", 0, 2019), ("F", 65, 2020), ("M", 99, 2021), ("F", 100, 2019):
        assert rate(table, *cell) == pytest.approx(q(*cell), abs=2e-9)


def test_one_year_or_one_label_can_be_taken(run):
    table = run(BY_YEAR["INE"], "--year 2021 --last-age 90")
    assert (table.shape, table.last_age) == ("rates", 90)
    assert rate(table, "F", 65) == pytest.approx(q("F", 65, 2021))
    rows = [["region", "sex", "age", "qx"]] + [
        [region, code, age, q(sex, age, year)]
        for region, year in (("North", 2019), ("South", 2021))
        for code, sex in ((1, "M"), (2, "F"))
        for age in AGES
    ]
    sexes = "--male-column 'sex 1' --female-column 'sex 2'"
    with pytest.raises(InputError, match=r"'North'.*'South'.*--only"):
        run(rows, sexes)
    assert rate(run(rows, f"{sexes} --only south"), "F", 65) == pytest.approx(q("F", 65, 2021))


def improving(headers, factor, top=()):
    header = ["age", "q male", "q female", *(f"{headers} {sex}" for sex in ("male", "female"))]
    return [*top, header, *by_age(lambda x: [x, q("M", x), q("F", x), factor, factor])]


@pytest.mark.parametrize(
    ("rows", "flags", "in_ten_years"),
    [
        (improving("lambda", 0.02), "", math.exp(-0.2)),
        (improving("AA", 0.02), "", 0.98**10),
        (improving("scale (%)", 2), "", 0.98**10),
        (improving("λ", "2 %"), "", math.exp(-0.2)),
        (improving("mejora", 2), "--improvement-unit percent", math.exp(-0.2)),
        (improving("trend", -0.02), "--improvement trend", math.exp(-0.2)),
        (improving("improvement", -0.02), "--improvement change", 0.98**10),
        (improving("factor", 0.98), "--improvement multiplier", 0.98**10),
        (improving("lambda", 0.02), "--improvement none", 1),
    ],
)
def test_improvement_factors_follow_their_convention(run, rows, flags, in_ten_years):
    assert rate(run(rows, flags), "F", 65, 2030) == pytest.approx(q("F", 65) * in_ten_years)
    assert not run.said["warnings"]


@pytest.mark.parametrize(
    ("rows", "flags", "warning"),
    [
        (improving("lambda", -0.02), "--improvement lambda", "worsen"),
        (improving("improvement", 0.02), "", "do not name their formula"),
        (improving("F(x)", 0.02), "", "may be improvement factors"),
        (pair(["age", "male", "female"]), "--male-column 3 --female-column 2", "taken as male"),
    ],
)
def test_a_doubtful_reading_is_warned_of(run, rows, flags, warning):
    run(rows, flags)
    assert warning in " ".join(run.said["warnings"])


def xtbml(content, *tables):
    """Each table is its axes, and its values by one key or by two."""

    def values(listed):
        return "".join(f'<Y t="{key}">{value}</Y>\n' for key, value in listed.items())

    text = f"<XTbML><ContentClassification><ContentType>{content}</ContentType>"
    text += "</ContentClassification>"
    for axes, listed in tables:
        names = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
        body = f"<Axis>{values(listed)}</Axis>"
        if len(axes) == 2:
            body = "".join(
                f'<Axis t="{k}"><Axis>{values(v)}</Axis></Axis>' for k, v in listed.items()
            )
        text += f"<Table><MetaData>{names}</MetaData><Values>{body}</Values></Table>"
    return text + "</XTbML>"


def survival(sex, age):
    return round(1 - q(sex, age), 9)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            pair(["age", "mortality rate male", "mortality rate female"], m),
            "--rates q or --rates m",
        ),
        (pair(["Edad", "H", "M"], m, top=[["Tasas de mortalidad"]]), "--rates q or --rates m"),
        (pair(["age", "hazard male", "hazard female"], m), "--rates q or --rates m"),
        (pair(["edad", "tasa hombres", "tasa mujeres"], m), "--rates q or --rates m"),
        (pair(["age", "male", "female"], m, worded), "open age group.*--rates q or --rates m"),
        (pair(["age", "death rate male", "death rate female"], m), "--rates q or --rates m"),
        (pair(["age", "mx male", "mx female"]), "ends at certainty.*--rates q"),
        (pair(["age", "male", "female"], lambda s, x: 0.015), "is level.*--base-table"),
        (pair(["age", "male", "female"], survival), "falls with age.*--rates"),
        (pair(["age", "px male", "px female"], survival), "--rates p"),
        (pair(["age", "male", "female"], lambda s, x: 80 - 0.7 * x), "falls with age"),
        (pair(["age", "male", "female"], lambda s, x: alive(s, x) * q(s, x) * (x < 100)), "count"),
        (pair(["age", "male", "female"], top=[["Life expectancy"]]), "no rates of mortality"),
        (pair(["age", "male q per mille", "female q per mille"]), "--unit"),
        (pair(["age", "lx male", "lx female"]), "rises.*--rates"),
        (pair(["age", "male", "female"], age=lambda x: f"{5 * x}-{5 * x + 4}")[:20], "abridged"),
        (
            xtbml("", (["Age"], {0: 0.02, 1: 0.01}), (["Age"], dict.fromkeys((5, 10, 15), 0.01))),
            "abridged",
        ),
        (improving("lambda", -0.02), "negative.*--improvement"),
        (improving("lambda", 0.2), "--improvement-unit"),
        (improving("factor", 0.98), "--improvement multiplier"),
        (pair(["age", "male", "female"]) * 2, "'table 1'.*'table 2'.*--only"),
        (
            [
                ["x", "qx", "qy", "qx con recargo", "qy con recargo", "a", "b"],
                *BY_YEAR["years over sexes"][2:],
            ],
            "'qx', 'qx con recargo'",
        ),
        (
            [["age", "sex", "qx", "lx"]]
            + [[x, s, m(s, x), alive(s, x)] for s in "MF" for x in AGES],
            "not the q that.*--rates m",
        ),
        ([["Generational table"], *BY_YEAR["sexes over years"]], "--years-are"),
    ],
)
def test_where_labels_and_values_do_not_agree_the_flag_is_named(run, rows, message):
    with pytest.raises(InputError, match=message):
        run(rows)


@pytest.mark.parametrize(
    "flags",
    ["--year 2020", "--years-are birth", "--select-ages issue", "--improvement trend", "--only x"],
)
def test_a_flag_that_has_nothing_to_act_on_is_refused(run, flags):
    with pytest.raises(InputError, match=flags.split()[0]):
        run(pair(["age", "male", "female"]), flags)


def select(issue_age, duration):
    return round(q("M", issue_age + duration) * (0.5, 0.8, 1)[min(duration, 2)], 9)


def select_rows(cells):
    return [cells(age) for age in range(40, 90)]


BY_ISSUE = select_rows(lambda x: [x, *(select(x, d) for d in range(3))])
BY_ATTAINED = select_rows(lambda x: [x, *(select(x - d, d) for d in range(3))])
SELECT = {
    "XTbML": xtbml(
        "Insured Lives Mortality",
        (
            ["Age", "Duration"],
            {39: {1: "", 2: 0.001}} | {x: {1: a, 2: b} for x, a, b, _ in BY_ISSUE},
        ),
        (["Age"], {x + 2: ultimate for x, *_, ultimate in BY_ISSUE}),
    ),
    "the Society's export": [
        *(["Table Name:", "Invented"], ["Table # ", 1], ["->AxisName:", "Age", "Duration"]),
        *(["Row\\Column", 1, 2], *(row[:3] for row in BY_ISSUE), [], ["Table # ", 2]),
        *(["Row\\Column", 1], *([x + 2, ultimate] for x, *_, ultimate in BY_ISSUE)),
    ],
    "a textbook's": [["x", "q[x]", "q[x]+1", "qx+2"], *BY_ISSUE],
    "a textbook's survivors": [
        ["x", "l[x]", "l[x]+1", "lx+2"],
        *(
            [x, later / (1 - a) / (1 - b), later / (1 - b), later]
            for x, a, b, _ in BY_ISSUE
            for later in [alive("M", x + 2)]
        ),
    ],
    "a British one": [["x", "q[x]", "q[x-1]+1", "qx"], *BY_ATTAINED],
    "ages at issue": [["Issue age", 1, 2, "Ult.", "Attained age"]]
    + [[*row, row[0] + 2] for row in BY_ISSUE],
    "attained ages": [["Attained age", "Duration 0", "Duration 1", "Durations 2+"], *BY_ATTAINED],
    "durations in rows": [["issue_age", "duration", "qx"]]
    + [[x, d + 1, select(x, d)] for x in range(40, 90) for d in range(3)],
}


@pytest.mark.parametrize("layout", SELECT)
def test_a_select_table_follows_a_life_from_its_age_at_issue(run, layout):
    table = run(SELECT[layout], "--both-sexes")
    assert table.issue_ages == tuple(range(40, 90))
    found = [rate(table, "F", 60 + duration, issue_age=60) for duration in range(5)]
    assert found == pytest.approx([select(60, duration) for duration in range(5)])


@pytest.mark.parametrize(("ages", "rows"), [("issue", BY_ISSUE), ("attained", BY_ATTAINED)])
def test_durations_beside_a_bare_age_are_asked_about(run, ages, rows):
    rows = [["Age", 0, 1, 2], *rows]
    with pytest.raises(InputError, match=r"--both-sexes.*--select-ages"):
        run(rows, suffix=".xlsx")
    table = run(rows, f"--both-sexes --select-ages {ages}", ".xlsx")
    assert [rate(table, "M", 60 + d, issue_age=60) for d in range(4)] == pytest.approx(
        [select(60, d) for d in range(4)]
    )


def test_the_societys_rates_are_q_whatever_their_name_and_notation(run):
    text = xtbml("Annuitant Mortality", (["Age"], {20: "9E-05", 21: "0.0001"}))
    named = text.replace("</ContentType>", "</ContentType><TableName>Death Rates</TableName>")
    assert run(named, "--both-sexes").columns["q_male_per_mille"].tolist() == [0.09, 0.1]


def test_a_scale_improves_the_table_that_it_is_given(run):
    base, flags = find_table("PASEM2010"), "--both-sexes --base-table PASEM2010"
    scale = xtbml("Projection Scale", (["Age"], {64: 0.02, 65: 0.01}))
    with pytest.raises(InputError, match="--base-table"):
        run(scale)
    table = run(scale, flags)
    for age, kept in (30, 0.98), (65, 0.99), (80, 0.99):
        assert rate(table, "M", age, 2030) == pytest.approx(rate(base, "M", age) * kept**10)

    years = {2020: 0.05, 2021: -0.01, 2022: 0.02}
    scale = xtbml("Projection Scale", (["Age", "Year"], {64: years, 65: years}))
    with pytest.raises(InputError, match="--base-year"):
        run(scale, flags)
    table = run(scale, f"{flags} --base-year 2020")
    for year, factor in (2019, 1 / 0.95), (2020, 1), (2021, 1.01), (2030, 1.01 * 0.98**9):
        assert rate(table, "F", 65, year) == pytest.approx(rate(base, "F", 65) * factor)
    edges = [
        ["Scale MP"],
        ["", "≤ 2020", 2021, "2022+"],
        *([x, *years.values()] for x in ("≤ 64", 65)),
    ]
    assert run(edges, f"{flags} --base-year 2020").to_csv() == table.to_csv()


def test_ines_risk_of_death_is_taken_and_not_its_central_rate(run):
    case = CASES / "ine-central-rate-as-q"
    table = run(case / "hombres.csv", f"--female-file '{case / 'mujeres.csv'}'")
    found = table.columns["q_male_per_mille"][[65, 90, 99, 100]]
    assert found.tolist() == [11.245707, 131.933429, 299.559892, 1000]
    assert "'Riesgo de muerte'" in run.said["notes"][0]


def test_the_databases_life_tables_are_read_by_year_and_not_swapped(run):
    men, women = (CASES / "hmd-life-table" / f"{sex}ltper_1x1.txt" for sex in "mf")
    table = run(men, f"--female-file '{women}'")
    assert [rate(table, sex, 65, 2022) for sex in "MF"] == [0.01125, 0.00687]
    assert (table.last_age, rate(table, "M", 110, 2022)) == (110, 1)
    with pytest.raises(InputError, match="swap"):
        run(women, f"--female-file '{men}'")


def test_juvenile_rates_are_not_survivors(run):
    table = run(CASES / "juvenile-q-as-survivors" / "t.xml", "--both-sexes")
    assert table.columns["q_male_per_mille"][[0, 17]].tolist() == [4, 0.262]
    falling = "age,male,female\n0,0.004,0.003\n1,0.0003,0.0002\n2,0.0002,0.0001\n"
    assert run(falling).columns["q_female_per_mille"].tolist() == [3, 0.2, 0.1]


def test_a_negative_trend_is_asked_about_and_then_improves(run):
    file = CASES / "negative-trend-sign" / "t.csv"
    for flags in "", "--male-improvement-column 4 --female-improvement-column 5":
        with pytest.raises(InputError, match=r"negative.*--improvement"):
            run(file, flags)
    life = LifeTable(run(file, "--improvement trend"), "M", 1970)
    assert round(life.life_expectancy(65), 2) == 24.31


def test_a_grid_of_ages_and_years_is_a_table_by_year(run):
    table = run(CASES / "table-age-by-year-grid" / "men.csv", "--both-sexes")
    assert (len(table.columns["age"]), rate(table, "M", 65, 2025)) == (41 * 6, 0.011246)


def test_rows_are_split_by_sex(run):
    table = run(CASES / "table-sex-in-rows" / "tidy.csv")
    found = [rate(table, sex, age) for age in (65, 100) for sex in "MF"]
    assert found == pytest.approx([0.011246, 0.00687, 1, 1])


def test_of_two_tables_on_a_sheet_the_user_chooses(run):
    file = CASES / "two-tables-one-picked" / "t.csv"
    with pytest.raises(InputError, match=r"'qx2010', 'Tabla sin recargo' / 'Hombres'.*--male-col"):
        run(file)
    loaded = run(file, "--male-column qx2010 --female-column qy2010")
    assert [rate(loaded, "M", 65, year) for year in (2020, 2021)] == pytest.approx(
        [0.010121, 0.010121 * 0.99]
    )
    unloaded = run(file, "--male-column Hombres --female-column Mujeres")
    assert (unloaded.shape, rate(unloaded, "M", 65)) == ("rates", pytest.approx(0.011246))


@pytest.mark.parametrize(
    ("name", "flags", "shape"),
    [
        ("INE_mortalityRate.csv", "", "projected"),
        ("emssa_09.csv", "", "rates"),
        ("fltper_1x1.txt", "--both-sexes", "projected"),
        ("lifelib_mort_table.xlsx", "--both-sexes --select-ages attained", "select"),
        ("t3252.xml", "--both-sexes", "select"),
        ("t2583.xml", "--both-sexes --base-table PASEM2010", "improving"),
        ("pasem2020.csv", "--first-age 0 --male-column 2 --female-column 1", "rates"),
    ],
)
def test_a_real_file_needs_only_the_flags_that_its_first_message_names(run, name, flags, shape):
    if flags:
        with pytest.raises(InputError) as asked:
            run(real_file(name))
        assert all(flag in str(asked.value) for flag in flags.split() if flag.startswith("--"))
    assert run(real_file(name), flags).shape == shape


@pytest.mark.parametrize("first", [[0, "Hombres", "#DIV/0!"], ["zero", "Hombres", 0.0002]])
def test_a_faulty_first_row_is_not_taken_for_a_title(run, first):
    rows = [[age, word, q(sex, age)] for word, sex in SEXES.items() for age in AGES]
    with pytest.raises(InputError, match="line 2"):
        run([["edad", "sexo", "qx"], first, *rows[1:]])


def p(sex, age):
    return round(1 - q(sex, age), 8)


def test_a_class_that_ends_in_p_is_not_survival(run):
    table = run(CASES / "class-label-p-read-as-survival" / "table.csv")
    assert [rate(table, sex, 65) for sex in "MF"] == pytest.approx([0.010207, 0.006124])


@pytest.mark.parametrize("code", ["NS_P", "NS_L", "Class D", "Tarifa E", "P-1 std"])
def test_a_letter_in_a_code_names_no_function(run, code):
    rows = [[x, code, word, q(sex, x)] for word, sex in SEXES.items() for x in AGES]
    for table in (
        run([["age", "class", "sex", "value"], *rows]),
        run(pair(["age", f"Male {code}", f"Female {code}"])),
    ):
        assert rate(table, "F", 65) == pytest.approx(q("F", 65))


def test_classes_that_differ_by_a_letter_are_asked_about(run):
    rows = [[x, code, q("M", x)] for code in ("NS_P", "NS_R") for x in AGES]
    with pytest.raises(InputError, match=r"NS_P.*NS_R.*--only"):
        run([["age", "class", "value"], *rows], "--both-sexes")


@pytest.mark.parametrize(
    ("header", "value", "ages", "message"),
    [
        ("px", q, AGES, "named as the probability of survival"),
        ("px", q, range(60, 63), "named as the probability of survival"),
        ("px", times(1000), AGES, "named as the probability of survival"),
        ("px", alive, AGES, "named as the probability of survival"),
        ("px", lambda s, x: alive(s, x) / alive(s, 60), range(60, 101), "probability of survival"),
        ("lx", p, range(40, 101), "no radix.*--rates p"),
        ("lx", q, AGES, "rises"),
        ("qx", p, AGES, "falls with age"),
        ("mx", p, AGES, "falls with age"),
        ("qx", lambda s, x: f"{100 * p(s, x)}%", range(30, 45), "falls with age"),
        ("qx", lambda s, x: 1000 * alive(s, x) / alive(s, 90), range(90, 101), "falls with age"),
        ("qx", lambda s, x: alive(s, x) * q(s, x) / 100, range(100), "falls with age"),
        ("qx", lambda s, x: f"{1000 * q(s, x)}%", range(70), "times the usual mortality"),
        ("qx per mille", q, range(100), "--unit"),
        ("qx (%)", times(1000), range(70), "--unit"),
    ],
)
def test_values_that_contradict_their_label_raise_a_question(run, header, value, ages, message):
    with pytest.raises(InputError, match=message):
        run([["age", header], *([x, value("M", x)] for x in ages)], "--both-sexes --male-column 2")


@pytest.mark.parametrize("flags", ["--rates p", "--unit per-100000"])
def test_a_flag_that_gives_inhuman_mortality_is_warned_of(run, flags):
    run(pair(["age", "male", "female"], times(1000)), flags)
    assert "times the mortality of PASEM2010" in " ".join(run.said["warnings"])


def test_true_probabilities_of_survival_need_no_flag_but_their_column(run):
    table = run(pair(["age", "px male", "px female"], p), "--male-column 2 --female-column 3")
    assert (rate(table, "M", 65), run.said["warnings"]) == (pytest.approx(q("M", 65)), [])


def test_a_generations_leading_zeros_are_ages_that_it_does_not_cover(run):
    file = CASES / "cohort-survivors-leading-zeros" / "table.csv"
    life = LifeTable(run(file, "--both-sexes --years-are birth"), "M", 1959)
    assert life.survival(66, 10) == pytest.approx(80375 / 95825)
    assert "does not cover" in run.said["warnings"][0]


@pytest.mark.parametrize(
    ("value", "filler", "flags"),
    [(alive, 0, ""), (p, 0, "--rates p"), (q, 1, "--rates q")],
)
@pytest.mark.parametrize("starts", [(20,), (0, 20, 30), (30, 20, 101)])
def test_no_leading_filler_becomes_certain_death(run, value, filler, flags, starts):
    header = ["age", *range(1960, 1960 + len(starts))] if starts[1:] else ["age", "value"]
    rows = by_age(lambda x: [x, *(value("M", x) if x >= s else filler for s in starts)])
    table = run([header, *rows], f"--both-sexes {flags}" + " --years-are birth" * bool(starts[1:]))
    assert table.first_age == min(starts)
    found = table.rates(Sex.M, np.array([1960, 1961, 1962]))[:, min(starts) : 100]
    assert np.allclose(found, [q("M", x) for x in range(min(starts), 100)])


def test_survivors_that_return_from_zero_are_refused(run):
    rows = by_age(lambda x: [x, alive("M", x), alive("M", x) * (x != 50)])
    with pytest.raises(InputError, match=r"line 53.*rises"):
        run([["age", 1960, 1961], *rows], "--both-sexes --unit survivors")


def test_a_select_period_may_last_a_lifetime(run):
    table = run(CASES / "select-duration-100" / "table.csv", "--both-sexes")
    assert (table.first_age, table.last_age) == (18, 120)
    assert rate(table, "M", 18, issue_age=18) == 0.000256
    across = [[x, *(q("M", min(x + n, 100)) for n in range(111 - x))] for x in range(3)]
    table = run([["issue age", *range(1, 112)], *across], "--both-sexes")
    assert (table.last_age, rate(table, "M", 99, issue_age=0)) == (110, q("M", 99))


def test_a_table_beyond_the_last_age_can_be_cut_short(run):
    rows = [["age", "qx"], *([x, q("M", min(x, 100))] for x in range(151))]
    with pytest.raises(InputError, match="--last-age"):
        run(rows, "--both-sexes")
    assert run(rows, "--both-sexes --last-age 120").last_age == 120


def test_select_rates_that_are_all_certain_death_are_kept(run):
    rows = [[x, *(q("M", min(x + n, 100)) for n in range(5))] for x in range(80, 103)]
    table = run([["issue age", 1, 2, 3, 4, 5], *rows], "--both-sexes")
    assert table.issue_ages == tuple(range(80, 103))
