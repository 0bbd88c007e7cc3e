"""`tables splice` and `tables derive`: new tables from existing ones."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vitalicia.cli.output import JsonFlag
from vitalicia.cli.tables.listing import BaseYear, TableArgument
from vitalicia.cli.tables.results import Out, Overwrite, Results
from vitalicia.errors import InputError

if TYPE_CHECKING:
    from vitalicia.mortality.loadings import Margin

app = typer.Typer()


def _share(help: str) -> Any:
    return typer.Option(metavar="SHARE", help=help)


@app.command()
def splice(
    young: Annotated[str, typer.Argument(help="The table for the lower ages.")],
    old: Annotated[str, typer.Argument(help="The table for the higher ages.")],
    age: Annotated[
        int, typer.Option(metavar="N", help="The first age taken from the second table.")
    ],
    out: Out,
    young_base_year: BaseYear = None,
    old_base_year: BaseYear = None,
    overwrite: Overwrite = False,
    as_json: JsonFlag = False,
) -> None:
    """Join two tables, bundled or files, at an age."""
    from vitalicia.inputs.tables.named_tables import find_table
    from vitalicia.mortality import splice

    results = Results(out, None, overwrite)
    tables = find_table(young, young_base_year), find_table(old, old_base_year)
    results.write_table(splice.splice(*tables, age))
    results.report(as_json)


@app.command()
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
    base_year: BaseYear = None,
    overwrite: Overwrite = False,
    as_json: JsonFlag = False,
) -> None:
    """Derive a first-order table by adding safety margins.

    For death cover, q is multiplied by (1 + deviation)(1 + level + model); for survival, by
    (1 - reduction). A SHARE is a number (2.5% is 0.025), or AGE:SHARE pairs to interpolate, such as
    65:0.09,100:0.07. The age shift comes last.
    """
    from vitalicia.inputs.tables.named_tables import find_table
    from vitalicia.mortality import loadings

    results = Results(out, None, overwrite)
    death = {"--deviation": deviation, "--level": level, "--model": model}
    for_death = any(share is not None for share in death.values())
    for_survival = reduction is not None or lambda_addition is not None
    if for_death and for_survival:
        raise InputError(
            "loadings for death and margins for survival offset each other; give one kind"
        )
    if not for_death and not for_survival and age_shift is None:
        raise InputError(
            "give a margin: --deviation, --level, --model, --reduction, --lambda-addition "
            "or --age-shift"
        )
    table = find_table(source, base_year)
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
    from vitalicia.mortality.loadings import Margin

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
