import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from saving import Read, as_table, policies
from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.decoding import decode, raw_texts
from vitalicia.inputs.portfolio.opening import layout_of_table, portfolio_files, read_rows
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

BORN = date(1970, 3, 25)
LATE = datetime(1970, 3, 24, 23, 30, tzinfo=UTC)


def table(**arrays):
    size = len(next(iter(arrays.values())))
    return as_table(policies(sex=["F"] * size), **arrays)


def save(path, content, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(content, path, **options)
    return path


@pytest.mark.parametrize(
    ("name", "array", "values"),
    [
        ("policy_id", pa.array([7, None]), ["7", None]),
        ("policy_id", pa.array([12345678901.0, np.nan]), ["12345678901", None]),
        ("policy_id", pa.array([Decimal("70.00")]), ["70"]),
        ("policy_id", pa.array([b"07"]), ["07"]),
        ("policy_id", pa.array(["07"]).dictionary_encode(), ["07"]),
        ("term_years", pa.array([10.0, np.nan, None]), [10, None, None]),
        ("term_years", pa.nulls(1), [None]),
        ("term_years", pa.array([3, None], pa.uint8()).dictionary_encode(), [3, None]),
        ("benefit", pa.array([Decimal("905.27"), Decimal("-0.07"), None]), [905.27, -0.07, None]),
        ("benefit", pa.array([Decimal("905.27")], pa.decimal128(38, 18)), [905.27]),
        ("benefit", pa.array(["1.234,5"], pa.large_string()), [1234.5]),
        ("technical_rate", pa.array([0.035], pa.float32()), [0.035]),
        ("birth_date", pa.array([BORN, None], pa.date64()), [BORN, None]),
        ("birth_date", pa.array([datetime(1969, 3, 25, 18)], "timestamp[ns]"), [date(1969, 3, 25)]),
        ("birth_date", pa.array([LATE], pa.timestamp("us", "Europe/Madrid")), [BORN]),
        ("birth_date", pa.array([LATE], pa.timestamp("ms", "+01:00")), [BORN]),
        ("birth_date", pa.array([19700325]), [BORN]),
        ("birth_date_2", pa.array([np.nan]), [None]),
        ("sex", pa.array(["H", "M", None], pa.string_view()), ["M", "F", None]),
        ("sex", pa.array(["F", None]).cast(pa.dictionary(pa.uint8(), pa.string())), ["F", None]),
        ("sex_2", pa.array([np.nan]), [None]),
        ("in_care", pa.array([True, False, None]), ["yes", "no", None]),
        ("risk_class", pa.array([" death ", "", None]), ["death", None, None]),
    ],
)
def test_a_column_is_read_in_any_type_that_can_hold_it(tmp_path, name, array, values):
    content = table(**{name: array})
    found = Read(save(tmp_path / "book.parquet", content))
    assert (found[name], found.faults) == (values, {})
    layout = layout_of_table(content, ReadOptions(), Basis())
    assert decode(content, layout).known[name].to_pylist() == values
    assert len(raw_texts(content, layout, name, np.arange(len(values)))) == len(values)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("policy_id", pa.array([1e17])),
        ("birth_date", pa.array([2**62], pa.timestamp("us"))),
        ("birth_date", pa.array([2**31 - 1], pa.date32())),
        ("birth_date", pa.array([True])),
        ("benefit", pa.array([BORN])),
        ("product", pa.array([b"\xff"]).view(pa.string())),
    ],
)
def test_a_value_that_cannot_be_ours_rejects_its_row(tmp_path, name, array):
    found = Read(save(tmp_path / "book.parquet", table(**{name: array})))
    assert found.faults[0][0] == name
    assert raw_texts(next(found.portfolio.batches(1)), found.layout, name, np.array([0]))[0]


def test_files_from_pandas_and_polars_read_alike(tmp_path):
    content = table(sex=["F", "M", "F"], birth_date=[BORN] * 3, term_years=[1, None, 3])
    frame = content.to_pandas(date_as_object=False).astype({"sex": "category"})
    frame.set_index(pd.Index([5, 3, 9])).to_parquet(tmp_path / "pandas.parquet")
    polar = pl.from_arrow(content).cast({"sex": pl.Categorical, "product": pl.Enum(["term"])})
    polar.write_parquet(tmp_path / "polars.parquet")
    save(tmp_path / "spark.parquet", pa.table(frame), use_deprecated_int96_timestamps=True)
    expected = Read(save(tmp_path / "arrow.parquet", content)).rows
    for writer in "pandas", "polars", "spark":
        assert Read(tmp_path / f"{writer}.parquet").rows == expected


def test_local_midnights_saved_in_utc_get_a_warning(tmp_path):
    moments = pa.array([datetime(1970, 3, 24, 23, tzinfo=UTC)])
    assert "a day early" in Read(save(tmp_path / "b.parquet", table(birth_date=moments))).warnings


def test_stored_rates_that_are_percentages_need_saying(tmp_path):
    path = save(tmp_path / "book.parquet", table(technical_rate=[0.1, 2.0, 0.7]), row_group_size=1)
    with pytest.raises(InputError, match=r"row 2 has '2'.*--percent"):
        Read(path)
    assert Read(path, percent=["technical_rate"])["technical_rate"] == [0.001, 0.02, 0.007]


@pytest.mark.parametrize("group", [7, 100])
@pytest.mark.parametrize(("start", "stop"), [(0, 50), (6, 8), (14, 21), (49, 50), (9, 9)])
def test_any_range_of_rows_can_be_read_in_place(tmp_path, group, start, stop):
    path = save(tmp_path / "book.parquet", table(policy_id=range(50)), row_group_size=group)
    portfolio = Read(path).portfolio
    batches = list(read_rows(Location.of(path), start, stop, portfolio.layout, 4))
    assert [i for raw in batches for i in raw["policy_id"].to_pylist()] == [*range(start, stop)]
    assert all(len(raw) <= 4 and raw.schema == next(portfolio.batches(1)).schema for raw in batches)
    assert portfolio.row_groups == [[7] * 7 + [1] if group == 7 else [50]]


def test_files_whose_types_differ_make_one_portfolio(tmp_path):
    first = {"benefit": [1.125], "term_years": [None], "n": [1], "note": [None], "mixed": [1]}
    second = {"benefit": ["1.500,5"], "term_years": [5], "n": [0.5], "note": ["a"], "mixed": ["x"]}
    save(tmp_path / "part-0.parquet", table(**first, birth_date=[BORN], policy_id=[10**17 + 1]))
    moment = pa.array([LATE], pa.timestamp("us", "Europe/Madrid"))
    save(tmp_path / "part-1", table(**second, birth_date=moment, premium=[9.0]))
    for marker in "_SUCCESS", ".part-0.parquet.crc":
        (tmp_path / marker).write_text("x")
    found = Read(tmp_path)
    assert [file.name for file in portfolio_files(Location.of(tmp_path))] == [
        "part-0.parquet",
        "part-1",
    ]
    assert (found["policy_id"], found["birth_date"]) == ([str(10**17 + 1), "007"], [BORN] * 2)
    assert (found["benefit"], found["term_years"]) == ([1.125, 1500.5], [None, 5])
    assert (found["n"], found["note"], found["mixed"]) == ([1, 0.5], [None, "a"], ["1", "x"])
    assert found["premium"] == [None, 9]
    assert "no column 'premium'" in found.warnings


def test_partition_folders_are_columns(tmp_path):
    root = tmp_path / "close=2025"
    content = table(product=["annuity", "term"], office=["A/1", None], technical_rate=[0.02, 0.01])
    pq.write_to_dataset(content, root, partition_cols=["product", "office", "technical_rate"])
    found = Read(root)
    assert (found["product"], found["office"]) == (["annuity", "term"], ["A/1", None])
    assert (found["technical_rate"], found.layout.extra) == ([0.02, 0.01], ["office"])
    (raw,) = read_rows(portfolio_files(Location.of(root))[1], 0, 1, found.layout, 10)
    assert raw["product"].to_pylist() == ["term"]


def test_no_file_of_a_folder_is_skipped_in_silence(tmp_path):
    content = table(term_years=[5])
    save(tmp_path / "a.parquet", content)
    save(tmp_path / "_b.parquet", content)
    assert "_b.parquet is not read" in Read(tmp_path).warnings
    (tmp_path / "c.csv").write_text("x")
    with pytest.raises(InputError, match=r"c\.csv is not Parquet"):
        Read(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta table"):
        Read(tmp_path)


def test_files_that_name_a_column_differently_are_refused(tmp_path):
    save(tmp_path / "a.parquet", table(term_years=[5]))
    save(tmp_path / "b.parquet", table(Duración=[5]))
    with pytest.raises(InputError, match=r"b\.parquet has no column 'term_years'"):
        Read(tmp_path)


def test_unusable_parquet_is_refused_with_its_cause(tmp_path):
    with pytest.raises(InputError, match="no Parquet files"):
        Read(tmp_path)
    path = save(tmp_path / "book.parquet", table(benefit=[[1.0]]))
    with pytest.raises(InputError, match="not single values"):
        Read(path)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="not a whole, readable Parquet file"):
        Read(path)


def test_a_code_outside_its_dictionary_is_damage(tmp_path):
    codes = pa.DictionaryArray.from_arrays(pa.array([0, 1, 3]), ["F", "M", "x"], safe=False)
    with pytest.raises(InputError, match="not a whole, readable Parquet file"):
        Read(save(tmp_path / "book.parquet", table(sex=codes), write_statistics=False))


def test_reading_parquet_and_tables_does_not_import_pandas(tmp_path):
    content = table(
        birth_date=[datetime(1970, 3, 25)] * 2, benefit=[1.5, np.nan], technical_rate=[0.01, 2.0]
    )
    path = save(tmp_path / "book.parquet", content)
    (tmp_path / "curve.csv").write_text("year,spot_rate\n1,0.02\n")
    script = f"""
import sys, numpy
from vitalicia.inputs.basis import curves
from vitalicia.inputs.portfolio import decoding
from vitalicia.inputs.portfolio import opening as portfolio
file = portfolio.Location.of({str(path)!r})
layout = portfolio.open_portfolio(file, portfolio.ReadOptions(), portfolio.Basis()).layout
for raw in portfolio.read_rows(file, 0, 2, layout, 10):
    decoding.decode(raw, layout)
    decoding.raw_texts(raw, layout, "benefit", numpy.arange(2))
curves.read_curve(file.beside("curve.csv"))
assert not {{"pandas", "python_calamine"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
