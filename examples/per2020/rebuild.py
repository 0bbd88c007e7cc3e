"""Rebuild the steps of PER2020 from Spain's population files and the group table.

It prints how near each step comes to the published tables.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import vitalicia
from vitalicia.mortality.bundled import bundled_table

GROUP, BASE_YEAR = "PER2020_Col_2ndo.orden", 2012
SEXES = {"M": "male", "F": "female"}
TAPER = "--age-shift", -1, "--taper", "10:0,11:1,85:1,97:0"
Step = tuple[str, str, str, str, str]  # what is rebuilt, the ages, the measure, men and women


def tables(*arguments: object) -> Any:
    """Run `vitalicia tables ...` and give its JSON; stop if it fails."""
    command = [sys.executable, "-m", "vitalicia", "tables", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def made(out: Path, *arguments: object) -> Path:
    tables(*arguments, "--out", out, "--overwrite")
    return out


def both(file: Path, name: str, column: str, ages: range) -> list[tuple[pd.Series, pd.Series]]:
    """For each sex, a column of the file and the same column of a bundled table."""
    ours = pd.read_csv(file).set_index("age").loc[ages]
    official = pd.DataFrame(bundled_table(name).columns).set_index("age").loc[ages]
    return [(ours[column.format(sex)], official[column.format(sex)]) for sex in SEXES.values()]


def lambda_errors(file: Path) -> list[str]:
    pairs = both(file, GROUP, "lambda_{}", range(60, 94))
    return [f"{((ours - official) ** 2).mean() ** 0.5:.4f}" for ours, official in pairs]


def q_errors(file: Path, ages: range, name: str = GROUP) -> list[str]:
    pairs = both(file, name, "q_{}_per_mille", ages)
    return [f"{(ours / official - 1).abs().mean():.1%}" for ours, official in pairs]


def improvement(data: list[str], out: Path) -> Iterator[Step]:
    scope = *data, "--ages", "0-100", "--years", "1976-2016"
    methods = {
        "weighted mean": ("improvement", *scope),
        "equal weights": ("improvement", *scope, "--decay", 0),
        "Lee-Carter": ("project", *scope, "--until", 2050, "--improvement-factors"),
    }
    for name, command in methods.items():
        men, women = lambda_errors(made(out, *command))
        yield f"lambda, {name}", "60-93", "root mean square error", men, women


def base_rates(data: list[str], out: Path) -> Iterator[Step]:
    scope = *data, "--ages", "1-100", "--years", f"{BASE_YEAR - 2}-{BASE_YEAR + 2}"
    population = made(out.with_name("population.csv"), "graduate", *scope)
    ratios = tables("ratio", GROUP, population, "--year", BASE_YEAR, "--ages", "60-62")["ratios"]
    times = ",".join(f"{sex}={ratios[word]['mean_ratio']}" for sex, word in SEXES.items())
    men, women = q_errors(made(out, "derive", population, "--times", times), range(20, 60))
    yield "young ages, from the population", "20-59", "mean error of q", men, women

    crude = made(out.with_name("crude.csv"), "ratio", population, "--to-sex", "M")
    smooth = made(out.with_name("smooth.csv"), "smooth", crude, "--smoothing", 10)
    made(out, "derive", GROUP, "--from-sex", "M", "--times", smooth)
    yield "women, from the men", "60-93", "mean error of q", "", q_errors(out, range(60, 94))[1]


def annuity(table: str | Path, sex: Any) -> float:
    """Of 1 a year in advance at 2%, for a life of 85 who was born in 1960."""
    life = vitalicia.life_table(table, sex, 1960, base_year=BASE_YEAR)
    columns = life.commutation(0.02)
    return float(columns.Nx[85] / columns.Dx[85])


def closing(out: Path) -> Iterator[Step]:
    support = "--support", "110:0.57:0.50"
    tails = {
        "logistic": (),
        "logistic, supported": support,
        "convex": ("--convex",),
        "convex, supported": ("--convex", *support),
    }
    for name, flags in tails.items():
        made(out, "close", GROUP, "--ages", "80-93", *flags)
        men, women = (f"{annuity(out, sex) / annuity(GROUP, sex) - 1:+.1%}" for sex in SEXES)
        yield f"old ages, {name}", "94-120", "error of an annuity at 85", men, women


def other_tables(out: Path) -> Iterator[Step]:
    largest = "largest error, per mille"
    steps = {
        "individual, second order": ("Ind_2ndo", range(121), GROUP, *TAPER),
        "individual, first order": ("Ind_1er", range(121), "PER2020_Col_1er.orden", *TAPER),
        "group, first order": ("Col_1er", range(61), GROUP, "--reduction", 1 - 0.95 * 0.95),
    }
    for step, (name, ages, *arguments) in steps.items():
        file = made(out, "derive", *arguments)
        pairs = both(file, f"PER2020_{name}.orden", "q_{}_per_mille", ages)
        men, women = (f"{(ours - official).abs().max():.4f}" for ours, official in pairs)
        yield step, f"{ages[0]}-{ages[-1]}", largest, men, women


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="+", help="deaths and exposures, as for `tables improvement`")
    data = parser.parse_args().data
    with TemporaryDirectory() as scratch:
        out = Path(scratch) / "step.csv"
        steps = [*improvement(data, out), *base_rates(data, out), *closing(out), *other_tables(out)]
    for step in [("step", "ages", "measure", "men", "women"), *steps]:
        print("{:32} {:7} {:26} {:>7} {:>7}".format(*step))


if __name__ == "__main__":
    main()
