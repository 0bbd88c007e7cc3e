"""`tables splice`, `blend`, `close` and `derive`: new tables from existing ones."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vitalicia.cli.options import LanguageFlag, Overwrite
from vitalicia.cli.output import JsonFlag, warn
from vitalicia.cli.tables.arguments import (
    BaseYear,
    IssueAgeFlag,
    TableArgument,
    issue_age_of,
    open_table,
    span_of,
    with_shared_parameters,
)
from vitalicia.cli.tables.results import Out, Plot, Results, print_figures
from vitalicia.errors import InputError
from vitalicia.language import _, in_words

if TYPE_CHECKING:
    from vitalicia.mortality.table import Table


Young = Annotated[str, typer.Argument(help="The table for the lower ages.")]
Old = Annotated[str, typer.Argument(help="The table for the higher ages.")]


@dataclass(frozen=True)
class TwoTables:
    """The parameters that `splice` and `blend` share."""

    young: Young
    old: Old
    out: Out
    young_base_year: BaseYear = None
    old_base_year: BaseYear = None
    overwrite: Overwrite = False
    language: LanguageFlag = None
    as_json: JsonFlag = False

    def join(self, rule: Callable[[Table, Table], Table]) -> None:
        results = Results(self.out, None, self.overwrite)
        young = open_table(self.young, self.young_base_year)
        results.write_table(rule(young, open_table(self.old, self.old_base_year)))
        results.report(self.as_json)


@with_shared_parameters
def splice(
    tables: TwoTables,
    age: Annotated[
        int, typer.Option(metavar="N", help="The first age taken from the second table.")
    ],
) -> None:
    """Join two tables, bundled or files, at an age."""
    from vitalicia.mortality.editing import splice

    tables.join(partial(splice.splice, age=age))


@with_shared_parameters
def blend(
    tables: TwoTables,
    ages: Annotated[
        str, typer.Option(metavar="FROM-TO", help="The weight moves evenly over these.")
    ],
) -> None:
    """Blend two tables, bundled or files, over a range of ages."""
    from vitalicia.mortality.editing import splice

    tables.join(partial(splice.blend, ages=span_of("--ages", ages)))


def close(
    source: TableArgument,
    ages: Annotated[str, typer.Option(metavar="FROM-TO", help="Fit the curve to these ages.")],
    out: Out,
    support: Annotated[
        str | None,
        typer.Option(metavar="AGE:Q", help="A point on the curve; AGE:Q:Q for men and women."),
    ] = None,
    from_age: Annotated[
        int | None,
        typer.Option(metavar="AGE", help="The curve's first age.  [default: after those fitted]"),
    ] = None,
    last_age: Annotated[
        int, typer.Option(max=149, metavar="AGE", help="The age at which q is 1.")
    ] = 120,
    convex: Annotated[
        bool, typer.Option("--convex", help="Fit a convex q, which does not level off.")
    ] = False,
    base_year: BaseYear = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Close a table at old ages with a logistic curve, or a convex one."""
    from vitalicia.mortality.editing import closing
    from vitalicia.mortality.side_by_side import in_year, side_by_side
    from vitalicia.schemas.columns import Sex

    results, fitted = Results(out, plot, overwrite), span_of("--ages", ages)
    supports = dict(zip((Sex.M, Sex.F), _supports(support), strict=False))
    table = open_table(source, base_year)
    replaced = range(fitted.stop if from_age is None else from_age, last_age + 1)
    closed, curves = closing.close(table, fitted, replaced, supports, convex)
    results.write_table(closed)
    if plot:
        year = table.base_year or int(table.columns.get("year", table.columns["age"]).max())
        both = [in_year(each, year) for each in (replace(closed, name=_("closed")), table)]
        drawn = side_by_side(both, list(Sex), None, range(fitted[0], last_age + 1))
        title = _("Closed with a logistic curve from age {age}", age=replaced[0])
        if convex:
            title = _("Closed with a convex curve from age {age}", age=replaced[0])
        results.write_plot(drawn.plot(title))
    if not as_json:
        print_figures(curves)
    for sex, curve in curves.items():
        # A convex tail starts from the last rate kept, however far it is from the earlier ones.
        if curve["largest_error"] > 0.1 and not convex:
            warning = _(
                "the {sex} curve is up to {largest_error:.0%} off the rates fitted",
                sex=in_words(sex),
                largest_error=curve["largest_error"],
            )
            warn(warning)
        if curve["plateau"] < closing.LOWEST_PLAUSIBLE_PLATEAU:
            warning = _(
                "the {sex} curve levels off at a q of {plateau:.2f}, where about 0.5 is observed "
                "at 110, so it overvalues annuities; give {--support} or {--convex}",
                sex=in_words(sex),
                plateau=curve["plateau"],
            )
            warn(warning)
    results.report(as_json, curves=curves)


def _supports(text: str | None) -> list[tuple[int, float]]:
    """The men's and the women's support point, each an age and its q."""
    if text is None:
        return []
    if not (match := re.fullmatch(r"(\d{1,3}):(\d*\.?\d+)(?::(\d*\.?\d+))?", text)):
        raise InputError(
            _("--support takes AGE:Q, such as 110:0.55, or 110:0.57:0.54; not {text!r}", text=text)
        )
    return [(int(match[1]), float(q)) for q in (match[2], match[3] or match[2])]


def _share(help: str) -> Any:
    return typer.Option(metavar="CURVE", help=help)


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
    taper: Annotated[
        str | None, _share("The share of the age shift that each age takes, such as 85:1,97:0.")
    ] = None,
    times: Annotated[str | None, _share("Multiply q, such as by a file of `tables ratio`.")] = None,
    from_sex: Annotated[
        Literal["M", "F"] | None, typer.Option(help="Start both sexes from this one's rates.")
    ] = None,
    issue_age: IssueAgeFlag = None,
    base_year: BaseYear = None,
    overwrite: Overwrite = False,
    language: LanguageFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Derive a table by adding safety margins, multiplying its rates or shifting its ages.

    For death cover, q is multiplied by (1 + deviation)(1 + level + model); for survival, by
    (1 - reduction). --from-sex and --times come before those, and the age shift last.

    A CURVE is a number (2.5% is 0.025); AGE:NUMBER pairs to interpolate (65:0.09,100:0.07); one of
    those for each sex (M=0.07,F=65:0.09,100:0.07); or a CSV file with age, male and female.
    """
    from vitalicia.cli.tables.margins import margin_of
    from vitalicia.mortality.building import for_issue_age
    from vitalicia.mortality.editing import loadings
    from vitalicia.mortality.editing.ratios import rates_of_one_sex
    from vitalicia.schemas.columns import Sex

    results = Results(out, None, overwrite)
    death = {"--deviation": deviation, "--level": level, "--model": model}
    for_death = any(share is not None for share in death.values())
    for_survival = reduction is not None or lambda_addition is not None
    if for_death and for_survival:
        raise InputError(
            _("loadings for death and margins for survival offset each other; give one kind")
        )
    if taper is not None and not age_shift:
        raise InputError(_("{--taper} needs an {--age-shift}"))
    if not for_death and not for_survival and {age_shift, issue_age, times, from_sex} == {None}:
        raise InputError(
            _(
                "give a margin: {--deviation}, {--level}, {--model}, {--reduction}, "
                "{--lambda-addition} or {--age-shift}; or else {--times}, {--from-sex} or an "
                "{--issue-age} to write out"
            )
        )
    table = open_table(source, base_year)
    if issue_age is not None:
        table = for_issue_age(table, issue_age_of(issue_age))
    margin = partial(margin_of, table=table)
    if from_sex is not None:
        table = rates_of_one_sex(table, Sex[from_sex])
    if times is not None:
        table = loadings.scaled(table, margin("--times", times).at)
    if for_death:
        table = loadings.load_for_death(table, *(margin(*given) for given in death.items()))
    if reduction is not None:
        table = loadings.reduce_rates(table, margin("--reduction", reduction))
    if lambda_addition is not None:
        table = loadings.add_improvement(table, margin("--lambda-addition", lambda_addition))
    if age_shift is not None and taper is not None:
        table = loadings.shift_ages_tapered(table, age_shift, margin("--taper", taper))
    elif age_shift is not None:
        table = loadings.shift_ages(table, age_shift)
    results.write_table(table)
    results.report(as_json)
