"""Write the files of docs/year-end.md into a new folder: python prepare.py FOLDER

The insurer and its policies are invented. Their deaths follow the second-order tables.
"""

import random
import shutil
import sys
import tomllib
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import vitalicia

HERE = Path(__file__).parent
POLICIES = 3000
LAST_DAY = date(2025, 12, 31)

Row = dict[str, Any]


class Plan(NamedTuple):
    code: str
    line: str
    premium_type: str
    years_sold: tuple[int, int]
    issue_ages: tuple[int, int]
    benefits: tuple[int, int]
    term: int | None
    lapse_rate: float
    cover: str


PLANS = [
    Plan("RV01", "Rentas", "única", (2012, 2025), (62, 78), (3_000, 15_000), None, 0, "RENTA"),
    Plan("TA10", "Riesgo", "renovable", (2016, 2025), (30, 55), (30_000, 150_000), 20, 0, "FALL"),
    Plan("MX20", "Ahorro", "nivelada", (2012, 2025), (30, 50), (20_000, 60_000), 20, 0.05, "MIXTO"),
    Plan(
        "VE05", "Riesgo", "nivelada", (2013, 2019), (40, 65), (10_000, 40_000), None, 0.02, "FALL"
    ),
]


def invent_policy(number: int, draw: random.Random) -> Iterator[Row]:
    """A row for each insured and cover. Only the renewable term policies have several."""
    plan = PLANS[number % len(PLANS)]
    first, last = plan.years_sold
    issue = date(first, 1, 1) + timedelta(int(draw.uniform(0, 365 * (last - first + 1))))
    policy = {"Nº póliza": f"{number:07}", "Modalidad": plan.code, "Ramo": plan.line}
    is_term = plan.code == "TA10"
    for insured in range(1, 3 if is_term and draw.random() < 0.3 else 2):
        main = policy | {"Asegurado": insured} | invent_insured(plan, issue, draw)
        yield main
        if is_term and draw.random() < 0.6:
            yield main | {"Garantía": "INV"}
        if is_term and insured == 1 and draw.random() < 0.2:
            yield main | {"Garantía": "ASIS", "Capital": 0}


def invent_insured(plan: Plan, issue: date, draw: random.Random) -> Row:
    birth = issue - timedelta(int(365.25 * draw.uniform(*plan.issue_ages)))
    sex = "H" if draw.random() < 0.5 else "M"
    exit_date, cause = invent_exit(plan, sex, birth, issue, draw)
    return {
        "Garantía": plan.cover,
        "Sexo": sex,
        "Fecha de nacimiento": birth,
        "Fecha de efecto": issue,
        "Capital": 100 * round(draw.uniform(*plan.benefits) / 100),
        "Tipo de prima": plan.premium_type,
        "Duración": plan.term,
        "Frecuencia de la renta": "mensual" if plan.code == "RV01" else None,
        "Interés técnico": "2,50%" if issue.year < 2016 else "1,50%",
        "Fecha de baja": exit_date,
        "Causa de baja": cause,
        "Prima": None,
        "Provisión": None,
    }


def invent_exit(
    plan: Plan, sex: str, birth: date, issue: date, draw: random.Random
) -> tuple[date | None, str | None]:
    table = "PER2020_Ind_2ndo.orden" if plan.code == "RV01" else "PASEM2020_General_2ndo.orden"
    life = vitalicia.life_table(table, "M" if sex == "H" else "F", birth.year)
    issue_age = round((issue - birth).days / 365.25)
    for year in range(LAST_DAY.year - issue.year + 1):
        day = issue + timedelta(int(365.25 * year + draw.uniform(1, 365)))
        if day > LAST_DAY:
            break
        if draw.random() > life.survival(issue_age + year, 1):
            return day, "fallecimiento"
        if draw.random() < plan.lapse_rate:
            return day, "rescate"
    return None, None


def extract(rows: list[Row], year: int) -> pd.DataFrame:
    """The rows as they were known at the year's end, with the old system's figures."""
    today = date(year, 12, 31)
    book = pd.DataFrame([row for row in rows if row["Fecha de efecto"] <= today])
    not_yet = [day is not None and day > today for day in book["Fecha de baja"]]
    book.loc[not_yet, ["Fecha de baja", "Causa de baja"]] = None
    book["Duración"] = book["Duración"].astype("Int64")

    basis = tomllib.loads((HERE / f"basis_{year}.toml").read_text(encoding="utf-8"))
    basis["accounting_curve"] = basis["best_estimate"]["curve"] = str(HERE / f"curve_{year}.csv")
    # The old system knows no tariff floor, which gives the parallel run something to find.
    basis["classes"]["legacy"]["tariff_floor"] = False
    reading = {"mapping": str(HERE / "mapping.toml")}
    for header, result in ("Prima", "gross_premium"), ("Provisión", "contractual_reserve"):
        book[header] = vitalicia.value(book, today, basis, reading=reading)[result].round(2)
    return book


def save_as_spanish_csv(book: pd.DataFrame, file: Path) -> None:
    days = {name: pd.to_datetime(book[name]) for name in book if name.startswith("Fecha")}
    book.assign(**days).to_csv(
        file, index=False, sep=";", decimal=",", date_format="%d/%m/%Y", encoding="cp1252"
    )


def main() -> None:
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("Give a folder that does not exist yet: python prepare.py FOLDER")
    folder = Path(sys.argv[1])
    shutil.copytree(HERE, folder, ignore=shutil.ignore_patterns("*.py", "*.md", "__pycache__"))
    draw = random.Random(2025)
    rows = [row for number in range(1, POLICIES + 1) for row in invent_policy(number, draw)]
    for year in 2024, 2025:
        save_as_spanish_csv(extract(rows, year), folder / f"cartera_{year}.csv")


if __name__ == "__main__":
    main()
