"""Commutation columns, series and margins from the command line, and the PER2020 example."""

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from manual import page_text
from support import ROOT, real_file, vitalicia
from vitalicia import life_table
from vitalicia.mortality.bundled import bundled_table

GROUP = "PER2020_Col_2ndo.orden"
RATES = pd.DataFrame(bundled_table(GROUP).columns)


@pytest.fixture
def tables(tmp_path):
    return lambda line, **options: vitalicia("tables", *line.split(), cwd=tmp_path, **options)


def spain():
    return real_file("ESP.Deaths_1x1.txt"), real_file("ESP.Exposures_1x1.txt")


def test_a_couples_columns_are_those_of_python(tables):
    done = tables(
        f"commutation {GROUP} --sex M --birth-year 1960 --rate 0.02 --growth 0.01 --ages 65-66 "
        "--claim-timing mid_year --second-sex F --age-difference -3 --csv"
    )
    columns = life_table(GROUP, "M", 1960).commutation(
        0.02, growth=0.01, claim_timing="mid_year", second=life_table(GROUP, "F", 1963)
    )
    assert pd.read_csv(io.StringIO(done.stdout)).values == pytest.approx(columns.loc[65:66].values)


def test_a_law_has_columns_too(tables):
    done = tables("commutation de_moivre:omega=100 --sex F --rate 0 --json")
    row = json.loads(done.stdout)["ages"][60]
    assert row["Nx"] / row["Dx"] == pytest.approx(20.5)


def test_each_sex_takes_its_own_margins(tables, tmp_path):
    margins = "--reduction F=0.0881,M=70:0.08,80:0.0694 --lambda-addition M=0.003,F=0.002"
    tables(f"derive {GROUP} {margins} --out new.csv")
    found, before = pd.read_csv(tmp_path / "new.csv").loc[75], RATES.loc[75]
    assert (1 - found / before).iloc[1:3].tolist() == pytest.approx([0.0747, 0.0881])
    assert (found - before).iloc[3:].tolist() == pytest.approx([0.003, 0.002])


def test_the_mens_rates_times_the_ratio_are_the_womens(tables, tmp_path):
    tables(f"ratio {GROUP} --to-sex M --year 2012 --out ratio.csv --plot ratio.svg")
    assert not tables(f"derive {GROUP} --from-sex M --times ratio.csv --out new.csv").stderr
    found = pd.read_csv(tmp_path / "new.csv")
    assert found.iloc[:, :3].values == pytest.approx(RATES.iloc[:, :3].values)
    assert found.lambda_female.equals(RATES.lambda_male)


def test_a_curve_that_is_shorter_than_the_table_is_extended_with_a_warning(tables, tmp_path):
    (tmp_path / "short.csv").write_text("age,factor\n60,0.5\n70,0.7\n")
    assert "ages 60 to 70" in tables(f"derive {GROUP} --times short.csv --out new.csv").stderr
    ratios = pd.read_csv(tmp_path / "new.csv").q_female_per_mille / RATES.q_female_per_mille
    assert ratios[[20, 65, 90]].tolist() == pytest.approx([0.5, 0.6, 0.7])


def test_the_loadings_by_age_give_the_loaded_table_through_derive(tables, tmp_path):
    (tmp_path / "lives.csv").write_text("age,sex,lives\n75,M,30000\n75,F,25000\n")
    command = "deviation PASEM2010 --lives lives.csv --survival --by-age --cap 0.05 "
    command += "--confidence 0.75 --parameter-loading 0.05"
    assert "0-74    9.75%   9.75%" in tables(f"{command} --out loaded.csv").stdout
    (tmp_path / "loadings.csv").write_text(tables(f"{command} --csv").stdout)
    tables("derive PASEM2010 --reduction loadings.csv --out new.csv")
    assert (tmp_path / "new.csv").read_text() == (tmp_path / "loaded.csv").read_text()


def test_a_low_plateau_is_warned_of_in_the_readers_language(tables):
    command = f"close {GROUP} --ages 80-93 --out new.csv --overwrite"
    assert "male curve levels off at a q of 0.20" in tables(command).stderr
    assert "se estabiliza en una q de 0,20" in tables(f"{command} --language es").stderr
    assert not tables(f"{command} --convex").stderr
    assert not tables(f"{command} --support 110:0.57:0.50").stderr.count("levels off")


def test_improvement_takes_the_last_forty_steps_unless_told(tmp_path):
    done = vitalicia("tables", "improvement", *spain(), "--ages=0-100", "--out", tmp_path / "f.csv")
    assert done.stdout.split("first year")[1].split()[:1] == ["1978"]
    assert pd.read_csv(tmp_path / "f.csv").lambda_male.max() == 0.035


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("derive PASEM2010 --reduction M=0.07", "a curve for each sex"),
        ("derive PASEM2010 --reduction H=0.07,M=0.08", "a curve for each sex"),
        ("derive PASEM2010 --taper 85:1,97:0", "needs an --age-shift"),
        ("derive PASEM2010 --age-shift 1 --taper 2", "from 0 to 1"),
        (f"ratio {GROUP} PASEM2010", "give --year"),
        ("ratio PASEM2010", "--to-sex"),
        ("smooth PASEM2010 --smoothing 1 --column q", "q_male_per_mille"),
        ("smooth PASEM2010 --smoothing 1e6 --scale linear", "is no probability at age"),
        ("compare PASEM2010 --measures q,x", "takes any of"),
        ("commutation PASEM2010 --sex M --rate 0.02 --age-difference 3", "needs --second-sex"),
        ("deviation PASEM2010 --lives lives.csv --by-age", "needs a --cap"),
        ("deviation PASEM2010 --lives lives.csv --cap 0.05", "need --by-age"),
        ("close PASEM2010 --ages 80-93 --convex --support 110:0.1", "no convex curve"),
    ],
)
def test_a_mistaken_command_says_why_and_writes_nothing(tables, tmp_path, command, message):
    assert message in tables(f"{command} --out new.csv", expect=2).stderr
    assert not list(tmp_path.iterdir())


def test_the_example_rebuilds_per2020_as_nearly_as_its_page_says():
    command = [sys.executable, ROOT / "examples" / "per2020" / "rebuild.py", *spain()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    errors = {line[:32].strip(): line.split()[-2:] for line in done.stdout.splitlines()}
    assert errors["lambda, weighted mean"] == ["0.0006", "0.0006"]
    assert errors["lambda, Lee-Carter"] == ["0.0015", "0.0036"]
    assert done.stdout in page_text("examples/per2020/README.md")
