"""The fourth-age annuity: its extra premium, beside the longevity shock that its reserve absorbs.

Without arguments it uses the rates of Pino Cáliz 2018. Given deaths and exposures, it fits its own.
"""

import argparse
import subprocess
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import vitalicia

HERE = Path(__file__).parent
ISSUE_YEAR, LAST_AGE = 2015, 106
BENEFIT, INTEREST = 1500, 0.0098
LIVES = [("F", 66), ("F", 80), ("M", 66), ("M", 80)]
QUANTILE_FROM = {"prudent": 85, "general": 86}


def tables(*arguments: object) -> None:
    """Run `vitalicia tables ...`, and stop if it fails."""
    command = [sys.executable, "-m", "vitalicia", "tables", *map(str, arguments)]
    if code := subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        sys.exit(code)


def projections(data: list[str], folder: Path) -> tuple[Path, Path]:
    """The tables at the median and at the 99.5% quantile."""
    if not data:
        return HERE / "median.csv", HERE / "quantile_995.csv"
    median, quantile = folder / "median.csv", folder / "quantile.csv"
    scope = ["--ages", f"66-{LAST_AGE}", "--years", f"1984-{ISSUE_YEAR - 1}", "--until", 2055]
    tables("project", *data, *scope, "--out", median)
    tables("project", *data, *scope, "--quantile", 0.995, "--out", quantile)
    return median, quantile


def value(tariff: Path, median: Path, year: int) -> pd.DataFrame:
    """The annuities, priced and reserved on `tariff`, with the median as best estimate."""
    policies = pd.DataFrame(
        {
            "policy_id": f"{sex}{age}",
            "product": "annuity",
            "sex": sex,
            "birth_date": date(ISSUE_YEAR - age, 1, 1),
            "issue_date": date(ISSUE_YEAR, 1, 1),
            "term_years": LAST_AGE - age,
            "benefit": BENEFIT,
            "premium_type": "single",
        }
        for sex, age in LIVES
    )
    orders = {"first_order": {"file": str(tariff)}, "second_order": {"file": str(median)}}
    basis = {"technical_rate": INTEREST, "solvency": True, "classes": {"survival": orders}}
    return vitalicia.value(policies, date(year, 1, 1), basis=basis).set_index("policy_id")


def study(tariff: Path, median: Path) -> pd.DataFrame:
    at_issue, later = (value(tariff, median, ISSUE_YEAR + years) for years in (0, 10))
    ordinary = at_issue.pure_premium_second_order
    return pd.DataFrame(
        {
            "ordinary": ordinary,
            "fourth_age": at_issue.pure_premium,
            "extra": at_issue.pure_premium - ordinary,
            "extra_%": 100 * (at_issue.pure_premium / ordinary - 1),
            "shock": at_issue.scr_longevity,
            "absorbed_%": 100 * at_issue.margin / at_issue.scr_longevity,
            "after_10_years_%": 100 * later.margin / later.scr_longevity,
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", help="deaths and exposures, as for `tables project`")
    with TemporaryDirectory() as scratch:
        median, quantile = projections(parser.parse_args().data, Path(scratch))
        studies = {}
        for name, age in QUANTILE_FROM.items():
            tariff = Path(scratch) / f"{name}.csv"
            tables("splice", median, quantile, "--age", age, "--out", tariff)
            studies[name] = study(tariff, median)
    result = pd.concat(studies, names=["tariff", "life"]).reset_index()
    print(result.to_string(index=False, float_format="{:,.2f}".format))


if __name__ == "__main__":
    main()
