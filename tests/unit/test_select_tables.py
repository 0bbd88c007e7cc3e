import numpy as np
import pytest

from vitalicia import life_table
from vitalicia.assumptions import same_table
from vitalicia.errors import InputError
from vitalicia.inputs.tables.table_files import read_table
from vitalicia.mortality.bundled import bundled_table
from vitalicia.mortality.editing.loadings import scaled, shift_ages
from vitalicia.mortality.editing.splice import splice
from vitalicia.schemas.columns import Sex
from vitalicia.storage import Location

HEADER = "issue_age,age,q_male,q_female\n"
SELECT = "60,60,0.01,0.005\n60,61,0.02,0.015\n61,61,0.012,0.006\n61,62,0.022,0.016\n"
ULTIMATE = ",62,0.03,0.025\n,63,0.04,0.035\n,64,0.05,0.045\n"
BORN = np.array([1950, 1960])


def read(tmp_path, text):
    (tmp_path / "select.csv").write_text(text)
    return read_table(Location.of(str(tmp_path / "select.csv")), None)


def test_a_life_takes_its_select_rates_and_then_the_ultimate_ones(tmp_path):
    table = read(tmp_path, HEADER + SELECT + ULTIMATE)
    assert (table.issue_ages, table.first_age, table.last_age) == ((60, 61), 60, 64)
    assert table.rates(Sex.M, BORN, 60)[1, 59:66].tolist() == [0, 0.01, 0.02, 0.03, 0.04, 0.05, 1]
    assert table.rates(Sex.F, BORN, 61)[0, 61:64].tolist() == [0.006, 0.016, 0.035]
    assert table.rates(Sex.M, BORN)[0, 61:66].tolist() == [0, 0.03, 0.04, 0.05, 1]
    assert table.to_csv() == HEADER + SELECT + ULTIMATE
    with pytest.raises(InputError, match="no select rates for the age at issue 62"):
        table.rates(Sex.M, BORN, 62)


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (SELECT, "no ultimate rates"),
        (ULTIMATE, "no select rates"),
        ("59,60,0.01,0.01\n" + SELECT + ULTIMATE, "issue_age 59 begin at age 60"),
        ("59,59,0.01,0.01\n" + SELECT + ULTIMATE, "ultimate rates begin only at 62"),
        (SELECT + "61,62,0.01,0.01\n" + ULTIMATE, "issue_age 61 must rise one by one"),
        (SELECT + ULTIMATE + ",66,0.1,0.1\n", "66 follows 64"),
        ("59.5,60,0.01,0.01\n" + SELECT + ULTIMATE, "is no age"),
        (SELECT + ULTIMATE + ",65,,0.1\n", "is empty"),
    ],
)
def test_a_faulty_select_table_is_refused(tmp_path, rows, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path, HEADER + rows)


def test_a_life_table_asks_for_the_age_at_issue(tmp_path):
    read(tmp_path, HEADER + SELECT + ULTIMATE)
    file = tmp_path / "select.csv"
    assert life_table(file, "M", issue_age=61).survival(61, 3) == pytest.approx(
        0.988 * 0.978 * 0.96
    )
    assert life_table(file, "F", issue_age="ultimate").ages == range(62, 66)
    for issue_age in None, 60.5:
        with pytest.raises(InputError, match="is select: give a whole age at issue from 60 to 61"):
            life_table(file, "M", issue_age=issue_age)
    with pytest.raises(InputError, match="is not select"):
        life_table("PASEM2010", "M", issue_age=60)


def test_a_select_table_is_edited_whole_or_not_at_all(tmp_path):
    table = read(tmp_path, HEADER + SELECT + ULTIMATE)
    edited = shift_ages(scaled(table, 2), 10)
    assert edited.rates(Sex.M, BORN, 50)[0, 50:53].tolist() == [0.02, 0.04, 0.06]
    assert same_table(table, read(tmp_path, table.to_csv()))
    with pytest.raises(InputError, match="derive --issue-age"):
        splice(table, bundled_table("PASEM2010"), 63)
