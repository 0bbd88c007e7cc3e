"""`tables derive`: add safety margins to a table."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.output import JsonFlag
from vitalicia.cli.tables.arguments import (
    BaseYear,
    IssueAgeFlag,
    TableArgument,
    issue_age_of,
    open_table,
)
from vitalicia.cli.tables.results import Out, Overwrite, Results
from vitalicia.errors import InputError

if TYPE_CHECKING:
    from vitalicia.mortality.editing.loadings import Margin


def _share(help: str) -> Any:
    return typer.Option(metavar="SHARE", help=help)


def derive(
    source: TableArgument,
    out: Out,
    deviation: Annotated[str | None, _share("Death cover: loading for random deviation.")] = None,
    level: Annotated[str | None, _share("Death cover: loading for level risk.")] = None,
    model: Annotated[str | None, _share("Death cover: loading for model risk.")] = None,
    reduction: Annotated[str | None, _share("Survival: share taken off q.")] = None,
    lambda_addition: Annotated[str | None, _share("Survival: added to lambda.")] = None,
    age_shift: Annotated[
        int | None,
        typer.Option(metavar="YEARS", help="Rate lives as this much older; negative: younger."),
    ] = None,
    issue_age: IssueAgeFlag = None,
    base_year: BaseYear = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Derive a first-order table by adding safety margins.

    For death cover, q is multiplied by (1 + deviation)(1 + level + model); for survival, by
    (1 - reduction). A SHARE is a number (2.5% is 0.025), or AGE:SHARE pairs to interpolate, such as
    65:0.09,100:0.07. The age shift comes last.
    """
    from vitalicia.mortality.building import for_issue_age
    from vitalicia.mortality.editing import loadings

    results = Results(out, None, overwrite)
    death = {"--deviation": deviation, "--level": level, "--model": model}
    for_death = any(share is not None for share in death.values())
    for_survival = reduction is not None or lambda_addition is not None
    if for_death and for_survival:
        raise InputError(
            "loadings for death and margins for survival offset each other; give one kind"
        )
    if not for_death and not for_survival and age_shift is None and issue_age is None:
        raise InputError(
            "give a margin: --deviation, --level, --model, --reduction, --lambda-addition "
            "or --age-shift; or an --issue-age to write out"
        )
    table = open_table(source, base_year)
    if issue_age is not None:
        table = for_issue_age(table, issue_age_of(issue_age))
    if for_death:
        table = loadings.load_for_death(table, *(_margin(*given) for given in death.items()))
    if reduction is not None:
        table = loadings.reduce_rates(table, _margin("--reduction", reduction))
    if lambda_addition is not None:
        table = loadings.add_improvement(table, _margin("--lambda-addition", lambda_addition, 0.1))
    if age_shift is not None:
        table = loadings.shift_ages(table, age_shift)
    results.write_table(table)
    results.report(as_json)


def _margin(option: str, text: str | None, limit: float = 1) -> Margin:
    from vitalicia.mortality.editing.loadings import Margin

    if text is None:
        return Margin()
    try:
        points = [point.split(":") for point in text.split(",")] if ":" in text else [["0", text]]
        ages, shares = zip(*((int(age), float(share)) for age, share in points), strict=True)
    except ValueError:
        raise InputError(
            f"{option} takes a number (0.025) or pairs (65:0.09,100:0.07), not {text!r}"
        ) from None
    if not all(0 <= share < limit for share in shares):
        raise InputError(f"{option} must be from 0 to under {limit:g} (2.5% is 0.025), not {text}")
    if any(after <= before for before, after in pairwise(ages)):
        raise InputError(f"the ages of {option} must rise: {text}")
    return Margin(shares, ages)
