import numpy as np
import pytest

from vitalicia.errors import InputError
from vitalicia.inputs.experience.deaths_and_exposures import Selection, read_experience
from vitalicia.storage import Location

DEATHS = """Utopia, Deaths (period 1x1), \tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)

  Year    Age    Female    Male    Total
  2000     80     10.00   20.50    30.50
  2000     81     11.00   21.00    32.00
  2000     82+    90.00   90.00   180.00
  2001     80     12.00   22.00    34.00
  2001     81     13.00   23.00    36.00
  2001     82+    90.00   90.00   180.00
"""
EXPOSURES = """Utopia, Exposure to risk (period 1x1)

  Year    Age    Female     Male     Total
  2000     80   1000.25   500.00   1500.25
  2000     81    900.00   400.00   1300.00
  2000     82+   700.00   300.00   1000.00
  2001     80   1100.00   600.00   1700.00
  2001     81    950.00   450.00   1400.00
  2001     82+   700.00   300.00   1000.00
"""
TIDY = """sex,year,age,deaths,exposure
M,2000,80,20.5,500
M,2000,81,21,400
M,2001,80,22,600
M,2001,81,23,450
F,2001,81,13,950
F,2001,80,12,1100
F,2000,81,11,900
F,2000,80,10,1000.25
"""
SPANISH = (
    TIDY.replace("sex,year,age,deaths,exposure", "Sexo,Año,Edad,Fallecidos,Exposición")
    .replace("M,", "H,")
    .replace("F,", "M,")
    .translate(str.maketrans(",.", ";,"))
)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    def read(*texts, encoding="utf-8", **selection):
        files = [text and Location.of(tmp_path / f"{n}.txt") for n, text in enumerate(texts)]
        for file, text in zip(files, texts, strict=True):
            if file:
                file.write(text.encode(encoding))
        return read_experience(*files, selection=Selection(**selection), warn=warnings.append)

    return read


def as_csv(aligned):
    return "\n".join(",".join(line.split()) for line in aligned.splitlines()[2:])


@pytest.mark.parametrize(
    ("texts", "encoding"),
    [
        ((DEATHS, EXPOSURES), "utf-8"),
        ((DEATHS.split("\n", 2)[2], EXPOSURES.replace("\n", "\r\n")), "utf-16"),
        ((as_csv(DEATHS), as_csv(EXPOSURES)), "utf-8-sig"),
        ((TIDY,), "utf-8"),
        ((TIDY + "Total,2000,80,30.5,1500.25\n",), "utf-8"),
        ((SPANISH,), "cp1252"),
    ],
)
def test_every_layout_gives_the_same_figures(read, texts, encoding):
    men, women = read(*texts, encoding=encoding)
    assert (men.group, women.group) == ("male", "female")
    assert (men.ages.tolist(), men.years.tolist()) == ([80, 81], [2000, 2001])
    assert men.deaths.tolist() == [[20.5, 22], [21, 23]]
    assert women.exposures.tolist() == [[1000.25, 1100], [900, 950]]
    assert women.used.all()


def test_whatever_is_left_out_is_reported(read, warnings):
    later = DEATHS.replace("13.00", ".") + "2002 80 1 1 2\n"
    _, women = read(later, EXPOSURES)
    assert women.weights.tolist() == [[1, 1], [1, 0]]
    assert warnings == [
        "the open age group 82+ is left out",
        "only years 2000 to 2001 are in both files; the rest is left out",
        "cells left out for lack of deaths or exposure figures: 1, the first at age 81 in 2001 "
        "(female)",
    ]


def test_a_selection_takes_its_cells_only(read, warnings):
    (women,) = read(DEATHS, EXPOSURES, ages=range(81, 82), years=range(2001, 2002), sex="F")
    assert (women.group, women.deaths.tolist(), warnings) == ("female", [[13]], [])


def test_data_without_sex_or_year_are_one_undated_group(read, warnings):
    (lives,) = read("age,deaths,exposure,wieght\n0,1,100,2\n1,2,90,2\n")
    assert (lives.group, lives.years, lives.deaths.tolist()) == ("unisex", None, [[1], [2]])
    assert "columns not used: 'wieght'" in warnings[0]


def test_weights_apply_across_the_columns_that_they_omit(read):
    men, women = read(TIDY, None, "age,sex,weight\n81,F,0.5\n")
    assert (men.weights.tolist(), women.weights.tolist()) == ([[1, 1]] * 2, [[1, 1], [0.5, 0.5]])
    assert read(TIDY, None, "year,weight\n2000,0\n")[0].years.tolist() == [2001]


def test_a_weight_column_and_a_weights_file_multiply(read):
    (lives,) = read("age,deaths,exposure,weight\n0,1,100,2\n1,2,90,3\n", None, "age,weight\n0,4\n")
    np.testing.assert_array_equal(lives.weights, [[8], [3]])


@pytest.mark.parametrize(
    ("texts", "selection", "message"),
    [
        ((DEATHS,), {}, "give the file of exposures"),
        ((TIDY, EXPOSURES), {}, "its own exposure column"),
        ((EXPOSURES, DEATHS), {}, "give Deaths_1x1 and then Exposures_1x1"),
        ((DEATHS.replace("Deaths", "Death rates"), EXPOSURES), {}, "should hold deaths"),
        ((DEATHS, EXPOSURES.replace("period", "cohort")), {}, "by calendar year"),
        ((as_csv(EXPOSURES), as_csv(DEATHS)), {}, "are they swapped"),
        ((DEATHS[:-20], EXPOSURES), {}, "line 9: 3 cells under 5 headers"),
        ((DEATHS.replace("  81  ", "81-84"), EXPOSURES), {}, "line 5: 'Age'"),
        ((DEATHS.replace("2001     81", "2002 81"), EXPOSURES), {}, "no row of deaths"),
        (("Year Age Female Male Total\n", EXPOSURES), {}, "no header row with rows of figures"),
        (("Year Age Male\n1900 80 1\n", EXPOSURES), {}, "no sex, year and age has both"),
        ((TIDY + "F,2000,80,1,9\n",), {}, "line 10: the same sex, year and age as line 9"),
        ((TIDY.replace(",21,", ",,"),), {}, "line 3: 'deaths' is empty; write 0"),
        ((TIDY.replace(",21,", ",-21,"),), {}, "line 3: 'deaths'"),
        ((TIDY.replace(",81,", ",80.5,"),), {}, "not a whole number"),
        ((TIDY.replace("F,", "2,"),), {}, "line 6: .* not clearly a sex"),
        (("sexo,edad,muertes,expuestos\nM,80,1,20\n",), {}, "not clearly a sex"),
        ((TIDY,), {"years": range(2000, 2005)}, "only for 2000 to 2001"),
        (("age,deaths,exposure\n80,1,20\n",), {"years": range(2000, 2005)}, "no year column"),
        (("age,deaths,exposure\n80,1,20\n",), {"sex": "F"}, "no female deaths"),
        ((TIDY, None, "year,weight\n1999,0\n"), {}, "no weight matches"),
        ((TIDY, None, "year,factor\n2000,0\n"), {}, "no column weight"),
        ((TIDY, None, "age,weight\n80,0\n81,0\n"), {}, "no exposure with a weight above 0"),
    ],
)
def test_unusable_data_are_refused_with_the_cause(read, texts, selection, message):
    with pytest.raises(InputError, match=message):
        read(*texts, **selection)
