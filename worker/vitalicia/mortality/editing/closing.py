"""Old ages from a curve fitted to younger ones: a logistic force, or a convex q."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from vitalicia.arrays import Floats, Integers
from vitalicia.errors import InputError
from vitalicia.language import N_, _, in_words
from vitalicia.mortality import building
from vitalicia.mortality.editing.splice import splice
from vitalicia.mortality.fitting.experience import death_probabilities
from vitalicia.mortality.fitting.newton import minimise
from vitalicia.mortality.life_table import integrated_force
from vitalicia.mortality.table import ANY_BASE_YEAR, SEX_WORDS, Table
from vitalicia.schemas.columns import Sex

_RATES = N_("table {name}: the {sex} rates")
_YEARS_RATES = N_("table {name}: the {sex} rates of {year}")
_NO_CURVE = N_("{whose} at ages {first} to {last} lie on no rising logistic curve")
_NO_CURVE_THROUGH_SUPPORT = N_(
    "{whose} at ages {first} to {last} lie on no rising logistic curve through the support point"
)
# The oldest people on record die at a q of about 0.5, so a curve should not level off below this.
LOWEST_PLAUSIBLE_PLATEAU = 0.4
Support = tuple[int, float]  # an age, and the q that the curve must have there


@dataclass(frozen=True)
class Logistic:
    """The law `makeham_beard` of a basis: μ(x) = c + a·e^(bx) / (1 + k·a·e^(bx))."""

    a: float
    b: float
    c: float
    k: float

    @property
    def plateau(self) -> float:
        """The q at which the curve levels off."""
        return -math.expm1(-self.c - 1 / self.k) if self.k else 1.0

    def forces(self, ages: Integers) -> Floats:
        """The force of mortality, integrated over each year of age."""
        return integrated_force(self.c, self.a * np.exp(self.b * ages), self.b, self.k, 1)

    def q(self, ages: Integers) -> Floats:
        return death_probabilities(self.forces(ages))

    @classmethod
    def through(cls, age: float, force: float, b: float, c: float, k: float) -> "Logistic":
        """The curve whose force over the year from `age` is `force`; a is NaN if none is."""
        rise = np.expm1(k * b * (force - c)) / k if k else b * (force - c)
        now = rise / (np.expm1(b) - k * rise)
        return cls(float(now * np.exp(-b * age)) if now > 0 else math.nan, b, c, k)


@dataclass(frozen=True)
class Convex:
    """q = `start_q` · e^(bt + ct²) at t years from `start_age`, until that reaches 1."""

    start_age: int
    start_q: float
    b: float
    c: float
    plateau = 1.0

    def q(self, ages: Integers) -> Floats:
        t = ages - self.start_age
        return np.asarray(np.exp(np.minimum(0, np.log(self.start_q) + self.b * t + self.c * t**2)))


def fit_convex(ages: Integers, q: Floats, start: Support, end: Support) -> Convex | None:
    """The rising curve through both points whose c, not negative, fits ln q by least squares."""
    if not (start[0] < end[0] and 0 < start[1] < end[1]):
        return None
    t, span = ages - start[0], end[0] - start[0]
    slope = math.log(end[1] / start[1]) / span
    parabola = (t * (t - span))[:, None].astype(float)
    c = max(0.0, float(np.linalg.lstsq(parabola, np.log(q / start[1]) - slope * t)[0][0]))
    return Convex(*start, slope - c * span, c) if slope > c * span else None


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
    table: Table, fitted: range, replaced: range, supports: dict[Sex, Support], convex: bool = False
) -> tuple[Table, dict[str, dict[str, float]]]:
    """The table with the curve's rates at the ages `replaced`, the last of which has q = 1.

    Also gives each sex's curve: that of the base year, or of the last year listed. Its `plateau`
    is the lowest of any year. A convex tail runs from the last rate kept to the support point, or
    else to the q of 1.
    """
    _check(table, fitted, replaced, supports, convex)
    by_year = table.shape == "projected"
    years = np.array([table.base_year or ANY_BASE_YEAR])
    if by_year:
        years = np.unique(table.columns["year"]).astype(int)
    known, new = np.array(fitted), np.array(replaced)
    rates, curves = [], {}
    for sex, word in SEX_WORDS.items():
        columns, plateau = [], 1.0
        for year, q in zip(years, building.rates_by_year(table, sex, known, years).T, strict=True):
            whose = _(
                _YEARS_RATES if by_year else _RATES, name=table.name, sex=in_words(word), year=year
            )
            if len(unfit := known[(q <= 0) | (q >= 1)]):
                raise InputError(
                    _(
                        "{whose} are 0 or 1 at age {age}; leave it out of {--ages}",
                        whose=whose,
                        age=unfit[0],
                    )
                )
            curve: Logistic | Convex | None
            if convex:
                kept = building.rates_by_year(table, sex, new[:1] - 1, np.array([year])).item()
                end = supports.get(sex, (replaced[-1], 1))
                if (curve := fit_convex(known, q, (replaced[0] - 1, kept), end)) is None:
                    raise InputError(
                        _(
                            "no convex curve rises from the {sex} rate of age {age} to a q of "
                            "{q:g} at {end}; change {--ages}, {--from-age} or {--support}",
                            sex=in_words(word),
                            age=replaced[0] - 1,
                            q=end[1],
                            end=end[0],
                        )
                    )
            elif (curve := fit_logistic(known, q, supports.get(sex))) is None:
                text = _NO_CURVE_THROUGH_SUPPORT if supports else _NO_CURVE
                raise InputError(_(text, whose=whose, first=known[0], last=known[-1]))
            columns.append(np.append(curve.q(new[:-1]), 1))
            plateau = min(plateau, curve.plateau)
            curves[word] = vars(curve) | {
                "largest_error": float(np.abs(curve.q(known) / q - 1).max()),
                "last_q": float(curve.q(new[-1:] - 1)[0]),
                "plateau": plateau,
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
    lambdas = {
        f"lambda_{sex}": share
        * table.columns[f"lambda_{sex}"][kept - table.first_age]
        * (old_ages.columns[f"q_{sex}_per_mille"] < 1000)
        for sex in SEX_WORDS.values()
    }
    return Table(old_ages.name, old_ages.columns | lambdas, table.base_year)


def _check(
    table: Table, fitted: range, replaced: range, supports: dict[Sex, Support], convex: bool
) -> None:
    building.refuse_select(table)
    if convex and len(fitted) < 2:
        raise InputError(_("a convex tail needs two ages or more ({--ages})"))
    if not convex and len(fitted) < 5:
        raise InputError(_("four parameters need five ages or more ({--ages})"))
    if fitted[0] < table.first_age or fitted[-1] > table.last_age:
        raise InputError(
            _(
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
            _(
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
                _(
                    "{--support} needs an age from {first_fitted} to {last_replaced} and a q above "
                    "0 and below 1, such as 110:0.55",
                    first_fitted=fitted[0],
                    last_replaced=replaced[-1] - 1,
                )
            )
