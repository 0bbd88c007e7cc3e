"""Files with a column of ages and columns of any figures: factors, ratios or loadings."""

from collections.abc import Callable

import numpy as np

from vitalicia.arrays import Floats
from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.tables.published.labels import FULL_SCALE, sex_of, unit_of, words_of
from vitalicia.language import _
from vitalicia.mortality.series import Series
from vitalicia.schemas.basis import MAX_AGE


def read_series(grid: Grid, warn: Callable[[str], None]) -> Series:
    """The columns of figures, in the units of their headers, which become plain names."""
    for warning in grid.warnings:
        warn(warning)
    position = grid.column("age", "edad", "x")
    ages = grid.numbers(position)
    grid.require(position, np.isin(ages, range(MAX_AGE)), _("is not a whole age"))
    rises = np.diff(ages, prepend=-1) > 0
    grid.require(position, rises, _("is not above the age before it; give each sex a column"))
    columns: dict[str, Floats] = {}
    for column in (n for n in range(len(grid.headers)) if n != position):
        stack = grid.stack(column)
        name = words_of(" ".join(stack)).replace(" ", "_")
        if not name or not grid.has_figures(column):
            if any(grid.texts(column)):
                others = shown(grid.headers[column] or next(filter(None, grid.texts(column))))
                warn(_("{name}: columns not used: {others}", name=grid.source, others=others))
            continue
        unit = next(filter(None, map(unit_of, reversed(stack))), "probability")
        if unit != (unit_of(name) or "probability"):
            name += "_" + unit.replace("-", "_")
        if name in columns:
            raise InputError(_("{source} has two columns {name}", source=grid.source, name=name))
        columns[name] = grid.numbers(column, per=FULL_SCALE[unit])
    if not columns:
        raise InputError(_("{source} has no figures beside its ages", source=grid.source))
    return Series(ages.astype(int), columns)


def curves_by_sex(series: Series, source: str) -> tuple[Floats, Floats]:
    """The men's and the women's figures as fractions; one column of no sex stands for both."""
    curves = {
        sex_of(name, letters=True): values / FULL_SCALE[unit_of(name) or "probability"]
        for name, values in series.columns.items()
    }
    if len(curves) == len(series.columns):
        if set(curves) in ({None}, {"both"}):
            [both] = curves.values()
            return both, both
        # M is male beside F, and mujer beside H or V.
        for male, female in ("male", "female"), ("m", "female"), ("male", "m"):
            if set(curves) == {male, female}:
                return curves[male], curves[female]
    raise InputError(
        _(
            "{source} has the columns {names}; beside the ages it needs male and female, "
            "or one column for both",
            source=source,
            names=", ".join(series.columns),
        )
    )
