"""What databases and statistics packages write, and rates that could be read in two ways."""

from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saving import Read, as_table, policies, save_text
from vitalicia.errors import InputError
from vitalicia.inputs.formats import text


@pytest.fixture
def read(tmp_path):
    def read(footer="", **keys):
        flags = ("percent", "fraction", "date_origin")
        options = {flag: keys.pop(flag) for flag in flags if flag in keys}
        file = save_text(tmp_path / "portfolio.csv", policies(**keys))
        file.write_bytes(file.read_bytes() + footer.encode())
        return Read(file, **options)

    return read


def test_a_timestamp_gives_its_date_as_any_system_writes_it(read):
    written = [
        "14MAR1968:00:00:00.000",
        "14-MAR-1968 12.00.00.000000 AM",
        "14-MAR-1968 12.00.00.000000000 AM EUROPE/MADRID",
        "14/03/1968 00:00:00,000000000 +01:00",
        "1968-03-14-00.00.00.000000",
        "1968-03-14 00:00:00.0000000 +01:00",
        "1968-03-14 00:00:00+01",
        "1968-03-14 00:00:00 CET",
        "1968-03-14T00:00+01:00[Europe/Madrid]",
        "Mar 14 1968 12:00AM",
        "Mar 14 1968  1:00:00:000PM",
        "Thu Mar 14 00:00:00 CET 1968",
        "Thu, 14 Mar 1968 00:00:00 GMT",
        "jueves, 14 de marzo de 1968",
        "14/03/1968 12:00:00\u202fa.\u00a0m.",
        "19680314000000",
        "19680314T000000Z",
        "{ts '1968-03-14 00:00:00'}",
    ]
    found = read(birth_date=written)
    assert (set(found["birth_date"]), found.faults) == ({date(1968, 3, 14)}, {})


def test_written_timestamps_on_the_eve_of_a_day_are_a_warning(read):
    assert "a day early" in read(birth_date=["1968-03-13T23:00:00Z"]).warnings


@pytest.mark.parametrize(
    ("origin", "born", "issued"),
    [
        ("sas", "-658", "23120"),
        ("unix", "-4311", "19467"),
        ("sas-seconds", "-56851200", "1997568000"),
        ("unix-seconds", "-372470400", "1681948800"),
        ("unix-milliseconds", "-372470400000", "1681948800000"),
        ("spss", "11846908800", "13901328000"),
    ],
)
def test_numbers_that_are_not_excels_are_asked_about(read, origin, born, issued):
    with pytest.raises(InputError, match=f"--date-origin {origin} if it is 2023-04-20"):
        read(birth_date=[born], issue_date=[issued])
    found = read(birth_date=[born], issue_date=[issued], date_origin=origin)
    assert (found["birth_date"], found["issue_date"]) == ([date(1958, 3, 14)], [date(2023, 4, 20)])


def test_birth_dates_alone_can_show_that_the_count_is_not_excels(read):
    with pytest.raises(InputError, match=r"sas if it is 1968-03-14.*excel if it is 1908-03-13"):
        read(birth_date=["2995", "5743"])
    assert read(birth_date=["2995"], date_origin="excel")["birth_date"] == [date(1908, 3, 13)]
    assert read(birth_date=["0", "700"], date_origin="sas")["birth_date"][0] == date(1960, 1, 1)


@pytest.mark.parametrize(
    "footer",
    [
        "\n2 rows selected.\n\nElapsed: 00:00:00.01\nSQL> spool off\n",
        "(2 rows)\n",
        "\n(2 filas afectadas)\n\nHora de finalización: 2025-12-31T10:00:00.1+01:00\n",
        "  2 record(s) selected.\n",
        "2 rows in set (0.00 sec)\n",
        "Total registros: 2\n",
        "Número de registros;2;;;;;\n",
        "Total;;;;;2000;\n2 filas\n",
    ],
)
def test_a_footer_is_left_out_with_a_warning(read, footer, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 200)  # so that the footer lies across two blocks
    found = read(footer, sex=["F", "F"])
    assert (len(found.rows), found.faults) == (2, {})
    assert "count of rows" in found.warnings


def test_a_footer_that_counts_other_rows_is_not_left_out(read):
    found = read("1.200 filas seleccionadas.\n", sex=["F", "F"])
    assert list(found.faults) == [2]
    assert "counts 1,200 rows, but the file has 2" in found.warnings


def test_a_header_that_is_underlined_and_repeated_is_left_out(tmp_path):
    header, first, second = policies(policy_id=["1", "2"])
    rule = ["-----"] * len(header)
    found = Read(save_text(tmp_path / "p.csv", [header, rule, first, header, rule, second]))
    assert (found["policy_id"], found.faults) == (["1", "2"], {})


def test_linear_growth_may_be_of_any_size(read):
    linear = {"growth_type": ["linear"] * 2}
    assert read(growth_rate=["1", "1"], **linear)["growth_rate"] == [1, 1]
    assert read(growth_rate=["500%", "2%"], **linear)["growth_rate"] == [5, 0.02]
    beside_fractions = read(growth_rate=["5", "0.02"], **linear)
    assert beside_fractions["growth_rate"] == [5, 0.02]
    assert "--percent growth_rate" in beside_fractions.warnings
    unclear = linear | {"growth_rate": ["2", "3"]}
    with pytest.raises(InputError, match=r"2%, pass --percent.*200%, pass --fraction growth_rate"):
        read(**unclear)
    assert read(**unclear, fraction=["growth_rate"])["growth_rate"] == [2, 3]
    assert read(**unclear, percent=["growth_rate"])["growth_rate"] == [0.02, 0.03]
    with pytest.raises(InputError, match="--fraction"):
        read(Revalorización=["1", "1"], **linear)


def test_a_header_in_per_cent_and_its_values_must_agree(read):
    pensions = {"Revalorización (%)": ["0,25", "0,25"]}
    with pytest.raises(InputError, match=r"header says per cent.*--percent.*--fraction"):
        read(**pensions)
    assert read(**pensions, percent=["growth_rate"])["growth_rate"] == [0.0025] * 2
    assert read(**{"Factor de mortalidad (%)": ["100", "75"]})["mortality_factor"] == [1, 0.75]
    with pytest.raises(InputError, match="--percent mortality_factor"):
        read(mortality_factor=["100", "75"])


@pytest.mark.parametrize("use_dictionary", [True, False])
def test_a_letter_far_into_a_parquet_file_still_casts_doubt_on_m(tmp_path, use_dictionary):
    size, day = 4000, pa.array([date(2000, 1, 1)] * 4000)
    typed = {"birth_date": day, "issue_date": day, "benefit": pa.array([1.0] * size)}
    table = as_table(policies(sex=["M", "F"] * 1900 + ["H"] * 200), **typed)
    pq.write_table(table, tmp_path / "p.parquet", 2000, use_dictionary=use_dictionary)
    with pytest.raises(InputError, match="row 3801 has 'H'"):
        Read(tmp_path / "p.parquet")


@pytest.mark.parametrize("slip", ["", "2001-02-30", "1700-01-01", "1,500", ".", " 7"])
def test_a_large_batch_is_read_as_small_ones_are(tmp_path, slip):
    rows = range(1200)
    columns = {
        "sex": ["MF"[row % 2] for row in rows],
        "birth_date": [f"{1900 + row % 90}-01-{1 + row % 28:02}" for row in rows],
        "benefit": [f"{row}.25" for row in rows],
    }
    for cells in columns.values():
        cells[-1] = slip or cells[-1]
    file = save_text(tmp_path / "p.csv", policies(**columns))
    large, small = Read(file, size=1200), Read(file, size=100)
    assert (large.rows, large.faults) == (small.rows, small.faults)
    assert list(large.faults) == [1199] * (slip not in ("", "."))
