import doctest

import pandas as pd
import pyarrow as pa
import pytest

import vitalicia
from policies import TODAY, frame
from support import ROOT
from vitalicia.api import in_memory
from vitalicia.language import messages


def test_the_examples_in_the_manual_and_the_docstrings_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    manual = doctest.testfile(
        str(ROOT / "docs" / "python.md"),
        module_relative=False,
        optionflags=doctest.NORMALIZE_WHITESPACE,
    )
    for outcome in (manual, doctest.testmod(in_memory), doctest.testmod(messages)):
        assert outcome.attempted
        assert not outcome.failed


@pytest.mark.filterwarnings("ignore:Every sex is M")
def test_a_table_comes_back_as_the_kind_it_was_given():
    policies = frame({"agent": "Núñez"}, {"agent": None}).set_axis([7, 3])
    as_frame = vitalicia.value(policies, TODAY)
    as_arrow = vitalicia.value(pa.Table.from_pandas(policies, preserve_index=False), TODAY)
    assert as_frame.index.tolist() == [7, 3]
    assert as_arrow["agent"].to_pylist() == ["Núñez", None]
    pd.testing.assert_frame_equal(as_arrow.to_pandas(), as_frame.reset_index(drop=True))


def test_an_empty_table_gives_empty_results():
    results = vitalicia.value(frame({})[:0], TODAY)
    assert results.empty
    assert "contractual_reserve" in results


@pytest.mark.filterwarnings("ignore:The column .* yet it holds amounts")
def test_a_column_named_like_a_result_is_kept_under_another_name():
    results = vitalicia.value(frame({"status": "vigor", "margin": 4}), TODAY)
    assert results.loc[0, ["status", "input_status", "input_margin"]].tolist() == [
        "in_force",
        "vigor",
        4,
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([1], TODAY), "pandas or Arrow"), ((frame({}), "31/12/2025"), "not a date")],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(vitalicia.InputError, match=cause):
        vitalicia.value(*arguments)


def test_a_doubt_about_the_table_is_a_warning():
    midnights = pd.to_datetime(["1970-01-01"]).tz_localize("Europe/Madrid").tz_convert("UTC")
    with pytest.warns(UserWarning, match="a day early"):
        vitalicia.value(frame({}).assign(birth_date=midnights), TODAY)


@pytest.mark.parametrize(
    ("policies", "reading", "cause"),
    [
        (frame({}, {"sex": "F"}), {"m_means": "female"}, "only one sex"),
        (frame({}, {"sex": "H"}), {"m_means": "male"}, "only one sex"),
        (frame({"Revaloriz.": 0.02}), None, "meant to be .*growth_rate"),
        (frame({"term_years": pd.Timedelta(days=3650)}), None, "holds duration"),
        (frame({"issue_date": pd.Period("2020-01-01")}), None, "pandas.period"),
        (frame({"agent": 1}, {"agent": "x"}), None, r"'agent' mixes types \(int, str\)"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(policies, reading, cause):
    with pytest.raises(vitalicia.InputError, match=cause):
        vitalicia.value(policies, TODAY, reading=reading)
