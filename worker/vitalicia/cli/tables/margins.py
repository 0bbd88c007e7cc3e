"""The curves by age that `tables derive` takes: a number, pairs, one for each sex, or a file."""

import re
from itertools import pairwise

from vitalicia.cli.output import warn
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import read_grid
from vitalicia.inputs.tables.series_files import curves_by_sex, read_series
from vitalicia.language import _
from vitalicia.mortality.building import with_rates
from vitalicia.mortality.editing.loadings import Margin
from vitalicia.mortality.table import SEX_WORDS, Table
from vitalicia.storage import Location

# The value that each option must stay below. A taper may reach 1.
LIMITS = {"--lambda-addition": 0.1, "--times": 20, "--taper": 1 + 1e-12}


def margin_of(option: str, text: str | None, table: Table) -> Margin:
    if text is None:
        return Margin()
    if text.lower().endswith((".csv", ".txt", ".xlsx")):
        men, women = _from_file(Location.of(text), table)
    elif "=" in text:
        before, *parts = re.split(r"(?:^|,)\s*([MF])=", text)
        if before or sorted(parts[::2]) != ["F", "M"]:
            raise InputError(
                _(
                    "{option} needs a curve for each sex, as in M=0.07,F=0.09; not {text}",
                    option=option,
                    text=text,
                )
            )
        men, women = (_written(option, parts[parts.index(sex) + 1]) for sex in "MF")
    else:
        men = women = _written(option, text)
    limit = LIMITS.get(option, 1)
    if unfit := [share for share in men.shares + women.shares if not 0 <= share < limit]:
        raise InputError(
            _(
                "{option} must be from 0 to {limit} (2.5% is 0.025), not {share:g}",
                option=option,
                limit=1 if option == "--taper" else _("under {limit:g}", limit=limit),
                share=unfit[0],
            )
        )
    return Margin(men.shares, men.ages, women)


def _written(option: str, text: str) -> Margin:
    try:
        points = [point.split(":") for point in text.split(",")] if ":" in text else [["0", text]]
        ages, shares = zip(*((int(age), float(share)) for age, share in points), strict=True)
    except ValueError:
        raise InputError(
            _(
                "{option} takes a number (0.025), pairs (65:0.09,100:0.07) or a .csv file, "
                "not {text!r}",
                option=option,
                text=text,
            )
        ) from None
    if any(after <= before for before, after in pairwise(ages)):
        raise InputError(_("the ages of {option} must rise: {text}", option=option, text=text))
    return Margin(shares, ages)


def _from_file(file: Location, table: Table) -> tuple[Margin, Margin]:
    grid = read_grid(file)
    series = read_series(grid, warn)
    men, women = curves_by_sex(series, grid.source)
    ages = tuple(series.ages.tolist())
    outside = (table.columns["age"] < ages[0]) | (table.columns["age"] > ages[-1])
    rates = map(with_rates(table).q_column, SEX_WORDS.values())
    if any((q[outside] < certain).any() for q, certain in rates):
        warn(
            _(
                "{source} has ages {first} to {last}; the table's other ages take the figure of "
                "the nearer end",
                source=grid.source,
                first=ages[0],
                last=ages[-1],
            )
        )
    return Margin(tuple(men.tolist()), ages), Margin(tuple(women.tolist()), ages)
