"""Old ages from a four-parameter logistic force, μ(x) = c + a·e^(bx) / (1 + k·a·e^(bx))."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import untranslated
from vitalicia.mortality import building
from vitalicia.mortality.editing.splice import splice
from vitalicia.mortality.fitting.experience import death_probabilities
from vitalicia.mortality.fitting.newton import minimise
from vitalicia.mortality.life_table import integrated_force
from vitalicia.mortality.table import ANY_BASE_YEAR, SEX_WORDS, Table
from vitalicia.schemas.columns import Sex

Support = tuple[int, float]  # an age, and the q that the curve must have there


@dataclass(frozen=True)
class Logistic:
    """The law `makeham_beard` of a basis. The force levels off at c + 1/k."""

    a: float
    b: float
    c: float
    k: float

    def forces(self, ages: Integers) -> Floats:
        """Integrated over each year of age."""
        return integrated_force(self.c, self.a * np.exp(self.b * ages), self.b, self.k, 1)

    def q(self, ages: Integers) -> Floats:
        return death_probabilities(self.forces(ages))

    @classmethod
    def through(cls, age: float, force: float, b: float, c: float, k: float) -> "Logistic":
        """The curve whose force over the year from `age` is `force`; a is NaN if none is."""
        rise = np.expm1(k * b * (force - c)) / k if k else b * (force - c)
        now = rise / (np.expm1(b) - k * rise)
        return cls(float(now * np.exp(-b * age)) if now > 0 else math.nan, b, c, k)


def fit_logistic(ages: Integers, q: Floats, support: Support | None = None) -> Logistic | None:
    """Least squares on the logarithm of each year's force, with c and k not negative."""
    logs = np.log(-np.log1p(-q))
    slope, middle = np.polyfit(ages - ages.mean(), logs, 1)
    anchor = float(ages.mean()) if support is None else support[0]
    level = middle if support is None else math.log(-math.log1p(-support[1]))
    if support and anchor > ages[-1]:
        slope = (level - middle) / (anchor - ages.mean())
    start = np.array([level, slope, 0, 0])

    def curve(point: Floats) -> Logistic:
        return Logistic.through(anchor, np.exp(point[0]), *point[1:].tolist())

    def errors(point: Floats) -> Floats:
        return np.log(curve(point).forces(ages)) - logs

    def cost(point: Floats) -> float:
        # On this scale, what `minimise` takes for rounding is far below any real gain.
        return float(np.square(1000 * errors(point)).sum())

    def best(free: Floats) -> Floats | None:
        def step(point: Floats) -> Floats:
            slopes = [(errors(point + h) - errors(point - h)) / 2e-6 for h in 1e-6 * free]
            if not np.isfinite(slopes).all():
                raise np.linalg.LinAlgError
            move = np.linalg.lstsq(np.transpose(slopes), -errors(point))[0]
            gain = np.square(1000 * move @ slopes).sum()
            return np.asarray(move @ free * (gain > 1e-11 * cost(point)))

        return minimise(cost, step, start)

    # The optimum has each of c and k either free or at its bound.
    choices = (
        np.eye(4)[[support is None, True, *free]] for free in product((False, True), repeat=2)
    )
    with np.errstate(all="ignore"):
        points = [p for p in map(best, choices) if p is not None and p[1] > 0 and p[2:].min() >= 0]
        points = [point for point in points if math.isfinite(cost(point))]
        return curve(min(points, key=cost)) if points else None


def close(
    table: Table, fitted: range, replaced: range, supports: dict[Sex, Support]
) -> tuple[Table, dict[str, dict[str, float]]]:
    """The table with the curve's rates at the ages `replaced`, the last of which has q = 1.

    Also gives each sex's curve: that of the base year, or of the last year listed.
    """
    _check(table, fitted, replaced, supports)
    by_year = table.shape == "projected"
    years = np.array([table.base_year or ANY_BASE_YEAR])
    if by_year:
        years = np.unique(table.columns["year"]).astype(int)
    known, new = np.array(fitted), np.array(replaced)
    rates, curves = [], {}
    for sex, word in SEX_WORDS.items():
        columns = []
        for year, q in zip(years, building.rates_by_year(table, sex, known, years).T, strict=True):
            whose = f"table {table.name}: the {word} rates" + f" of {year}" * by_year
            if len(unfit := known[(q <= 0) | (q >= 1)]):
                raise InputError(
                    untranslated(
                        "{whose} are 0 or 1 at age {age}; leave it out of {--ages}",
                        whose=whose,
                        age=unfit[0],
                    )
                )
            if (curve := fit_logistic(known, q, supports.get(sex))) is None:
                raise InputError(
                    f"{whose} at ages {known[0]} to {known[-1]} lie on no rising logistic curve"
                    + " through the support point" * bool(supports)
                )
            columns.append(np.append(curve.q(new[:-1]), 1))
            curves[word] = vars(curve) | {
                "largest_error": float(np.abs(curve.q(known) / q - 1).max()),
                "last_q": float(curve.q(new[-1:] - 1)[0]),
            }
        rates.append(np.transpose(columns))
    if by_year:
        old_ages = building.projected_table(table.name, new[:, None], years, *rates)
    else:
        old_ages = _improving_like(
            table, building.static_table(table.name, new, *np.hstack(rates).T)
        )
    return splice(table, old_ages, replaced[0]), curves


def _improving_like(table: Table, old_ages: Table) -> Table:
    """The old ages with a λ that falls linearly from the table's last to 0 at the closing age."""
    if table.shape != "improving":
        return old_ages
    ages, kept = old_ages.columns["age"], old_ages.first_age - 1
    share = (ages[-1] - ages) / (ages[-1] - kept)
    names = "lambda_male", "lambda_female"
    lambdas = {name: share * table.columns[name][kept - table.first_age] for name in names}
    return Table(old_ages.name, old_ages.columns | lambdas, table.base_year)


def _check(table: Table, fitted: range, replaced: range, supports: dict[Sex, Support]) -> None:
    building.refuse_select(table)
    if len(fitted) < 5:
        raise InputError(untranslated("four parameters need five ages or more ({--ages})"))
    if fitted[0] < table.first_age or fitted[-1] > table.last_age:
        raise InputError(
            untranslated(
                "{--ages} asks for {first_fitted} to {last_fitted}, but table {name} has ages "
                "{first_age} to {last_age}",
                first_fitted=fitted[0],
                last_fitted=fitted[-1],
                name=table.name,
                first_age=table.first_age,
                last_age=table.last_age,
            )
        )
    if len(replaced) < 2 or replaced[0] < fitted[0]:
        raise InputError(
            untranslated(
                "the curve must take over ({--from-age}, here {start}) at {first_fitted} or later, "
                "and before the closing age ({--last-age}, here {last_age})",
                start=replaced.start,
                first_fitted=fitted[0],
                last_age=replaced.stop - 1,
            )
        )
    for age, q in supports.values():
        if not 0 < q < 1 or not fitted[0] <= age < replaced[-1]:
            raise InputError(
                untranslated(
                    "{--support} needs an age from {first_fitted} to {last_replaced} and a q above "
                    "0 and below 1, such as 110:0.55",
                    first_fitted=fitted[0],
                    last_replaced=replaced[-1] - 1,
                )
            )
