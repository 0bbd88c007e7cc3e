"""The basis file: tables, interest, loadings and best-estimate assumptions."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    model_validator,
)

from vitalicia.language import _
from vitalicia.schemas.columns import PERCENTAGE_FROM, Product
from vitalicia.schemas.model import Model
from vitalicia.schemas.results import RESULTS, Option, scenario_column

MAX_AGE = 150
MOST_COVERS = 12
_NAME = r"\w[\w-]*"


def _not_a_percentage(rate: float) -> float:
    if abs(rate) >= PERCENTAGE_FROM["technical_rate"]:
        typed = {"given": f"{rate:g}", "meant": f"{rate / 100:g}"}
        raise ValueError(
            _("{given} would be {rate:.0%} a year; write {rate:g}% as {meant}", rate=rate, **typed)
        )
    return rate


def _two_months(months: tuple[int, ...]) -> tuple[int, ...]:
    if len(months) != 2 or months[0] == months[1]:
        raise ValueError(_("must be two different months, such as [6, 12]"))
    return months


Number = Annotated[float, Field(strict=True)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
PremiumShare = Annotated[Number, Field(ge=0, lt=1)]
# A first year's commission can be more than that year's premiums.
FirstYearShare = Annotated[Number, Field(ge=0, le=5)]
_RATE_LIMIT = PERCENTAGE_FROM["technical_rate"]
_RATE_RANGE: dict[str, Any] = {"exclusiveMinimum": -_RATE_LIMIT, "exclusiveMaximum": _RATE_LIMIT}
Rate = Annotated[Number, AfterValidator(_not_a_percentage), Field(json_schema_extra=_RATE_RANGE)]
Multiple = Annotated[Number, Field(gt=0, le=100)]
AgeBasis = Literal["nearest", "last", "exact"]
CalendarMonth = Annotated[int, Field(ge=1, le=12, strict=True)]
ExtraMonths = Annotated[tuple[CalendarMonth, ...], AfterValidator(_two_months)]
Profile = Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_AGE)]
_KEYED = (dict, Model)

LAW_PARAMETERS = {"gompertz_makeham": "abc", "makeham_beard": "abck", "de_moivre": ""}


class FactorBySex(Model):
    M: Multiple = Field(description="The multiple for men.")
    F: Multiple = Field(description="The multiple for women.")


class Adjustment(Model):
    """Multiples of a table's yearly q: at every age, and in a life's first years from issue."""

    factor: (
        Annotated[
            Annotated[Multiple, Tag("<number>")] | Annotated[FactorBySex, Tag("<by sex>")],
            Discriminator(lambda given: "<by sex>" if isinstance(given, _KEYED) else "<number>"),
        ]
        | None
    ) = Field(None, description="Multiplies every yearly q: one number, or one for each sex.")
    select: Annotated[tuple[Multiple, ...], Field(max_length=MAX_AGE)] | None = Field(
        None, description="Further multiples for a life's first years of age from issue."
    )


class TableFile(Adjustment):
    file: str = Field(description="A table's file.")
    base_year: Annotated[int, Field(ge=1800, le=2200)] | None = Field(
        None, description="The year of the rates, only for a file with improvement factors."
    )


class BundledTable(Adjustment):
    table: str = Field(description="A bundled table's name.")


class Law(Model):
    """A force of mortality given by formula, the same for both sexes."""

    law: Literal["gompertz_makeham", "makeham_beard", "de_moivre"] = Field(
        description="The force at age x is a + b·cˣ for `gompertz_makeham`, c + a·e^(bx) / (1 + "
        "k·a·e^(bx)) for `makeham_beard`, and 1 / (omega − x) for `de_moivre`."
    )
    omega: Annotated[Number, Field(gt=0, le=MAX_AGE)] = Field(
        description="The age that nobody outlives."
    )
    a: NonNegative | None = Field(None, description="The law's parameter a.")
    b: NonNegative | None = Field(None, description="The law's parameter b.")
    c: NonNegative | None = Field(None, description="The law's parameter c.")
    k: NonNegative | None = Field(None, description="The parameter k of `makeham_beard`.")

    @model_validator(mode="after")
    def _has_its_parameters(self) -> Self:
        wanted = LAW_PARAMETERS[self.law]
        if "".join(name for name in "abck" if getattr(self, name) is not None) != wanted:
            raise ValueError(
                _("{law} takes exactly {keys}", law=self.law, keys=", ".join([*wanted, "omega"]))
            )
        if self.law == "gompertz_makeham" and not self.c:
            raise ValueError(_("c must be above 0"))
        return self

    @property
    def name(self) -> str:
        values = self.model_dump(exclude={"law"}, exclude_none=True)
        return f"{self.law}({', '.join(f'{key}={value}' for key, value in values.items())})"


def _form(source: Any) -> str:
    if isinstance(source, str):
        return "<name>"
    keys = dict(source) if isinstance(source, _KEYED) else {}
    return "<law>" if "law" in keys else "<table>" if "table" in keys else "<file>"


TableSource = Annotated[
    Annotated[str, Tag("<name>")]
    | Annotated[TableFile, Tag("<file>")]
    | Annotated[BundledTable, Tag("<table>")]
    | Annotated[Law, Tag("<law>")],
    Discriminator(_form),
]


class EiopaCurve(Model):
    """One column of EIOPA's monthly workbook of term structures."""

    file: str = Field(description="EIOPA's workbook, or one of its sheets saved as CSV.")
    country: str = Field(description="The country, as EIOPA names it.")
    volatility_adjustment: StrictBool = Field(
        description="Whether to take the curve with that adjustment, or the basic one."
    )


class CurveColumn(Model):
    """One column of a file that holds several curves."""

    file: str = Field(description="The file of the curves.")
    column: str = Field(description="The header of the one to take.")


class AdjustedCurve(Model):
    """A curve file with volatility adjustment, and the file of the basic curve beneath it."""

    file: str = Field(description="The curve with volatility adjustment.")
    basic: str = Field(
        description="The basic curve, which discounts the risk margin and on which interest "
        "shocks are measured."
    )
    column: str | None = Field(
        None, description="The curve's header in both files, if they hold several."
    )


def _curve_form(source: Any) -> str:
    if isinstance(source, str):
        return "<name>"
    keys = dict(source) if isinstance(source, _KEYED) else {}
    return "<files>" if "basic" in keys else "<column>" if "column" in keys else "<workbook>"


CurveSource = Annotated[
    Annotated[str, Tag("<name>")]
    | Annotated[CurveColumn, Tag("<column>")]
    | Annotated[EiopaCurve, Tag("<workbook>")]
    | Annotated[AdjustedCurve, Tag("<files>")],
    Discriminator(_curve_form),
]


class Care(Model):
    """Entry into long-term care, as a yearly force: a polynomial in age, or a file."""

    incidence: Annotated[
        Annotated[list[Number], Field(min_length=1, max_length=8), Tag("<polynomial>")]
        | Annotated[str, Tag("<file>")],
        Discriminator(lambda source: "<file>" if isinstance(source, str) else "<polynomial>"),
    ] = Field(
        description="The yearly force of entry into care. A list gives the coefficients of a "
        "polynomial in age, from the constant, and a negative force counts as 0. A file has the "
        "columns `age,incidence_male,incidence_female`: each force holds for its year of age, the "
        "last continues, and nobody enters care before the first age."
    )
    mortality_factor: Multiple = Field(
        description="Multiplies the force of mortality of a life in care."
    )


CoverRates = Annotated[
    Annotated[Number, Field(ge=0, lt=1), Tag("<rate>")]
    | Annotated[str, Tag("<name>")]
    | Annotated[TableFile, Tag("<file>")]
    | Annotated[BundledTable, Tag("<table>")],
    Discriminator(
        lambda source: (
            "<rate>" if isinstance(source, int | float) else _form(source).replace("law", "file")
        )
    ),
]


class Cover(Model):
    """A complementary cover, such as disability: a table or one yearly rate for each order."""

    first_order: CoverRates | None = Field(
        None,
        description="The yearly rates of claim in the contractual reserve, which a cover must "
        "give: one number for all ages, or a table that is not a law. The rate is 0 before the "
        "table's first age.",
    )
    second_order: CoverRates | None = Field(
        None, description="Those of the best estimate, which it must give too."
    )
    tariff: CoverRates | None = Field(
        None,
        description="Those on which the cover was priced. By default they are its `first_order`.",
    )
    ends_policy: StrictBool = Field(
        False, description="Whether a claim ends the policy, as an advance of the sum assured does."
    )
    until_age: Annotated[int, Field(ge=1, le=MAX_AGE, strict=True)] | None = Field(
        None,
        description="There are no claims from this age on. By default, and at the latest, it is "
        "the age after the table's last. A cover that does not end the policy must stop before "
        "any rate of 1.",
    )
    risk: Literal["disability", "mortality"] = Field(
        "disability",
        description="The shock that moves the rates. Write `mortality` for accidental death.",
    )


class ProfitSharing(Model):
    """A yearly bonus of `share` of the yield, less `margin` and the technical rate."""

    share: Share = Field(description="The policyholder's share of the yield.")
    margin: Annotated[Rate, Field(ge=0)] = Field(
        0.0, description="The yearly rate that the insurer keeps."
    )
    volatility: Annotated[Rate, Field(ge=0)] = Field(
        0.0, description="The yield's yearly volatility, which gives the guarantee its time value."
    )
    mean_reversion: Annotated[Number, Field(ge=0, le=10)] = Field(
        0.0, description="The yearly speed at which the yield returns to its mean."
    )


class Treaty(Model):
    """Reinsurance on original terms or, if it has a `price`, on risk premiums."""

    quota: Share = Field(0.0, description="The share that is ceded of every policy.")
    retention: NonNegative | None = Field(
        None, description="The part of a policy's sum above this amount is ceded in full."
    )
    commission: Share = Field(
        0.0,
        description="On original terms, the share of the ceded premiums that the reinsurer pays "
        "back.",
    )
    price: Annotated[Number, Field(ge=0, le=10)] | None = Field(
        None,
        description="Puts the treaty on risk premiums, which are this multiple of the expected "
        "claims. Without it, the treaty is on original terms.",
    )
    default_probability: PremiumShare = Field(
        0.0, description="The probability that the reinsurer defaults within a year."
    )

    @model_validator(mode="after")
    def _has_one_kind_of_terms(self) -> Self:
        if self.price is not None and self.commission:
            raise ValueError(_("a treaty with a price is on risk premiums, and has no commission"))
        return self


class Loadings(Model):
    administration: Annotated[Rate, Field(ge=0)] = Field(
        0.0, description="A yearly maintenance expense, as a share of the policy's `benefit`."
    )
    acquisition: PremiumShare = Field(0.0, description="A share of every premium.")
    per_policy: NonNegative = Field(
        0.0, description="A further yearly maintenance expense, as an amount."
    )
    initial: FirstYearShare = Field(
        0.0, description="A further share of the premiums due in the first 12 months."
    )
    initial_amount: NonNegative = Field(
        0.0, description="An amount that is charged once, at issue."
    )
    claims: PremiumShare = Field(0.0, description="A share of every benefit that is paid.")


class BestEstimate(Model):
    curve: CurveSource | None = Field(
        None,
        description="The curve for discounting. Without it or `rate`, each policy's technical "
        "rate is used.",
    )
    rate: Rate | None = Field(None, description="A flat rate for discounting, in place of `curve`.")
    expense: NonNegative | None = Field(
        None,
        description="A policy's yearly maintenance expense. By default it is `administration` × "
        "`benefit` + `per_policy`.",
    )
    inflation: Rate = Field(
        0.0, description="The yearly growth of that expense, from the valuation date."
    )
    commission: PremiumShare | None = Field(
        None, description="A share of every premium. By default it is `acquisition`."
    )
    first_year_commission: FirstYearShare | None = Field(
        None,
        description="A further share of the premiums of the first 12 months. By default it is "
        "`initial`.",
    )
    claims_expense: PremiumShare | None = Field(
        None, description="A share of every benefit that is paid. By default it is `claims`."
    )
    investment_expense: Annotated[Rate, Field(ge=0)] = Field(
        0.0, description="A yearly share of the tariff reserve, or of an account's balance."
    )

    @model_validator(mode="after")
    def _discounts_one_way(self) -> Self:
        if self.curve is not None and self.rate is not None:
            raise ValueError(_("give either curve or rate, not both"))
        return self


class ClassSettings(Model):
    """The keys that the basis gives to every class, and that a class may replace."""

    age_basis: AgeBasis = Field(
        "nearest",
        description="The age at issue is that of the `nearest` birthday (edad actuarial), that of "
        "the `last` birthday, or `exact` to the month.",
    )
    technical_rate: Rate | None = Field(
        None, description="The rate of policies that have none of their own."
    )
    accounting_rate_cap: Rate | None = Field(
        None, description="The highest rate at which the contractual reserve is discounted."
    )
    accounting_expense: NonNegative = Field(
        0.0,
        description="The least yearly expense of a policy in the contractual reserve and its "
        "floors.",
    )
    extra_payment_months: ExtraMonths = Field(
        (6, 12), description="The two months in which an annuity of 14 payments pays double."
    )
    unexpired_expenses: StrictBool = Field(
        False, description="Whether the expenses until the next anniversary are reserved."
    )
    loadings: Loadings = Field(
        default_factory=Loadings,
        description="The expenses in the gross premium and the contractual reserve.",
    )
    best_estimate: BestEstimate = Field(
        default_factory=BestEstimate,
        description="What the insurer really expects to earn and to spend.",
    )


class RiskClass(ClassSettings):
    tariff: TableSource | None = Field(
        None,
        description="The table on which the contracts were priced. By default it is `first_order`.",
    )
    first_order: TableSource | None = Field(
        None, description="The table of the contractual reserve, which a new class must give."
    )
    second_order: TableSource | None = Field(
        None, description="The table of the best estimate, which a new class must give."
    )
    tariff_male_share: Share | None = Field(
        None,
        description="Makes the tariff unisex: each yearly q is this share of the men's rate and "
        "the rest of the women's. Reserves stay by sex.",
    )
    tariff_floor: StrictBool = Field(
        True, description="Whether the contractual reserve is at least that on the tariff's table."
    )
    lapse: Annotated[list[Share], Field(max_length=MAX_AGE)] = Field(
        default=[],
        description="The lapse rates at the first anniversary, the second, and so on. The last "
        "one repeats.",
    )
    lapse_in_payment: StrictBool = Field(
        False,
        description="Whether an annuity can be surrendered until its cover ends, and not only "
        "until it starts.",
    )
    future_premiums: StrictBool | None = Field(
        None,
        description="Whether an account's premiums still to come count. By default they do, "
        "except on a `unit_linked` policy whose `benefit` is 0.",
    )
    surrender_share: (
        Annotated[
            Annotated[Share, Tag("<number>")]
            | Annotated[list[Share], Field(min_length=1, max_length=MAX_AGE), Tag("<list>")],
            Discriminator(lambda given: "<list>" if isinstance(given, list) else "<number>"),
        ]
        | None
    ) = Field(
        None,
        description="The share of the tariff reserve, or of an account's balance, that a lapse is "
        "paid: one number, or a list by anniversary. By default it is 0, but 1 for accounts.",
    )
    care: Care | None = Field(
        None,
        description="Long-term care, for both reserves and the prices. A class with it cannot "
        "have lapses.",
    )
    tariff_care: Care | None = Field(None, description="The same keys for the prices alone.")
    covers: dict[str, Cover] = Field(
        default={}, description="By a cover's name, the keys of it that this class replaces."
    )
    guaranteed_renewal: StrictBool = Field(
        False,
        description="Whether the insurer can neither refuse nor re-underwrite a `natural` policy, "
        "so that its best estimate includes the later years.",
    )
    profit_sharing: ProfitSharing | None = Field(None, description="The terms of the yearly bonus.")
    treaty: str | None = Field(None, description="The treaty of the policies that name none.")
    collective: StrictBool = Field(
        False,
        description="Whether the reserves of the class's funeral policies offset one another.",
    )


class RiskMarginSettings(Model):
    """What is left out takes the regulation's value on the valuation date."""

    model_config = ConfigDict(title="RiskMargin")

    cost_of_capital: Annotated[Rate, Field(ge=0)] | None = Field(
        None,
        description="The yearly cost of capital. By default it is 0.06, or 0.0475 from 30 January "
        "2027.",
    )
    decay: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None,
        description="The capital of year t is weighted by this to the power t. By default it is "
        "1, or 0.96 from that date.",
    )
    floor: Share | None = Field(
        None, description="The least such weight. By default it is 0, or 0.5 from that date."
    )
    curve: CurveSource | None = Field(
        None,
        description="The curve for discounting. By default it is the basic curve beneath the best "
        "estimate's, or else the best estimate's own interest.",
    )


class Scenario(Model):
    """Changes to the best estimate's assumptions, made together."""

    mortality: Annotated[Number, Field(ge=0, le=100)] = Field(
        1.0, description="Multiplies each yearly second-order death rate."
    )
    disability: Annotated[Number, Field(ge=0, le=100)] = Field(
        1.0,
        description="Multiplies the incidence of care, and the rates of covers whose `risk` is "
        "`disability`.",
    )
    lapse: Annotated[Number, Field(ge=0, le=100)] = Field(
        1.0, description="Multiplies each lapse rate, up to 1."
    )
    expense: Annotated[Number, Field(ge=0, le=100)] = Field(
        1.0, description="Multiplies the yearly expense and `claims_expense`."
    )
    inflation: Rate = Field(0.0, description="Is added to the expenses' inflation.")
    curve: CurveSource | None = Field(
        None, description="Replaces every class's best-estimate interest."
    )
    shock: Literal["up", "down"] | None = Field(
        None, description="Applies the standard formula's interest shock, after `curve`."
    )
    rate_shift: Rate = Field(
        0.0, description="Is added last to each spot rate, or to the flat rate."
    )


class Basis(ClassSettings):
    """A basis file as written. Every key is optional."""

    accounting_rate_cap_from: date | None = Field(
        None,
        description="Policies issued before this date keep their technical rate, except funeral "
        "cover.",
    )
    accounting_curve: CurveSource | None = Field(
        None, description="A curve that takes the cap's place for recent policies."
    )
    accounting_curve_from: date = Field(
        date(2016, 1, 1), description="The first issue date to which that curve applies."
    )
    premiums_due_today: Literal["unpaid", "paid"] = Field(
        "unpaid",
        description="Write `paid` if the portfolio was extracted after collecting the premiums "
        "due on the valuation date.",
    )
    solvency: StrictBool = Field(
        False, description="Whether to add the shocks, the capital and the risk margin."
    )
    risk_margin: RiskMarginSettings = Field(
        default_factory=RiskMarginSettings, description="The parameters of the risk margin."
    )
    profiles: dict[str, Profile] = Field(
        default={},
        description="By name, a list of multiples by year, of which the last repeats. A policy "
        "names it in `benefit_profile`, `death_benefit_profile` or `premium_profile`.",
    )
    classes: dict[str, RiskClass] = Field(
        default={}, description="By name, changes to a built-in class, or a class of your own."
    )
    scenarios: dict[str, Scenario] = Field(
        default={}, description="By name, other assumptions on which to find the best estimate."
    )
    covers: Annotated[dict[str, Cover], Field(max_length=MOST_COVERS)] = Field(
        default={}, description="By name, the complementary covers."
    )
    treaties: dict[str, Treaty] = Field(
        default={}, description="By name, the reinsurance treaties."
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        for name, cover in self.covers.items():
            if not re.fullmatch(_NAME, name):
                raise ValueError(
                    _("covers.{name}: a name has only letters, digits, - and _", name=name)
                )
            if cover.first_order is None or cover.second_order is None:
                raise ValueError(
                    _("covers.{name}: a cover needs first_order and second_order", name=name)
                )
        for name, risk_class in self.all_classes().items():
            if fault := _class_fault(risk_class, self):
                raise ValueError(f"classes.{name}: {fault}")
        for name in self.scenarios:
            if fault := self._scenario_fault(name):
                raise ValueError(f"scenarios.{name}: {fault}")
        return self

    def _scenario_fault(self, name: str) -> str | None:
        scenario, column = self.scenarios[name], scenario_column(name)
        if not re.fullmatch(_NAME, name):
            return _("a name has only letters, digits, - and _")
        others = [scenario_column(other).lower() for other in self.scenarios if other != name]
        if column.lower() in (*RESULTS, *others):
            return _(
                "its column {column} would collide with another; choose another name", column=column
            )
        if scenario.disability != 1 and not self.has_disability:
            return _("disability needs a cover, or a class with care")
        for class_name, given in self.all_classes().items():
            if scenario.mortality != 1 and isinstance(given.second_order, Law):
                return _(
                    "mortality needs yearly rates, and class {class_name} is on a law",
                    class_name=class_name,
                )
            on_a_curve = scenario.curve or self.settings_of(given).best_estimate.curve
            if scenario.shock and not on_a_curve:
                return _(
                    "shock needs a curve, and class {class_name} is on a flat rate",
                    class_name=class_name,
                )
        return None

    @property
    def has_disability(self) -> bool:
        return bool(self.covers) or any(given.care for given in self.classes.values())

    def result_options(self) -> list[Option]:
        """The kinds of result that this basis asks for."""
        asked: dict[Option, object] = {
            "solvency": self.solvency,
            "disability": self.has_disability,
            "profit_sharing": any(given.profit_sharing for given in self.classes.values()),
            "reinsurance": self.treaties,
        }
        return [option for option, is_asked in asked.items() if is_asked]

    def covers_of(self, risk_class: RiskClass) -> dict[str, Cover]:
        """The basis's covers, with the keys that the class gives laid over them."""
        own = {name: cover.given_keys() for name, cover in risk_class.covers.items()}
        return {name: cover.model_copy(update=own.get(name)) for name, cover in self.covers.items()}

    def for_reserves_alone(self) -> Self:
        """This basis without its shocks and scenarios, which move no price or reserve."""
        return self.model_copy(update={"solvency": False, "scenarios": {}})

    def settings_of(self, risk_class: RiskClass) -> ClassSettings:
        """The basis's settings, with those that the class gives laid over them."""
        own = risk_class.given_keys()
        keys = {key: own.get(key, getattr(self, key)) for key in ClassSettings.model_fields}
        keys["loadings"] = self.loadings.model_copy(update=risk_class.loadings.given_keys())
        expected = risk_class.best_estimate.given_keys()
        if expected.get("curve") is not None or expected.get("rate") is not None:
            expected = {"curve": None, "rate": None} | expected
        keys["best_estimate"] = self.best_estimate.model_copy(update=expected)
        return ClassSettings.model_construct(**keys)

    def all_classes(self) -> dict[str, RiskClass]:
        """The built-in classes with this basis's keys laid over them, then its own classes."""
        classes = {
            name: RiskClass(first_order=first, second_order=second)
            for name, (first, second) in BUILT_IN_CLASSES.items()
        }
        for name, given in self.classes.items():
            keys = given.given_keys()
            classes[name] = classes[name].model_copy(update=keys) if name in classes else given
        return classes


def _class_fault(risk_class: RiskClass, basis: Basis) -> str | None:
    if risk_class.first_order is None or risk_class.second_order is None:
        return _("a new class needs first_order and second_order")
    tariff = risk_class.tariff or risk_class.first_order
    if risk_class.tariff_male_share is not None and isinstance(tariff, Law):
        return _("tariff_male_share needs a table: a law has no rates by sex to blend")
    tables = (tariff, risk_class.first_order, risk_class.second_order)
    if basis.covers and any(isinstance(table, Law) for table in tables):
        return _(
            "covers.{name} needs tables of yearly rates, not a law", name=next(iter(basis.covers))
        )
    for name in risk_class.covers.keys() - basis.covers.keys():
        return _("covers.{name} is not a cover of the basis; add [covers.{name}]", name=name)
    if risk_class.treaty is not None and risk_class.treaty not in basis.treaties:
        return _("treaty: the basis has no [treaties.{treaty}]", treaty=risk_class.treaty)
    if basis.solvency and any(isinstance(table, Law) for table in tables):
        return _("solvency shocks need tables of yearly rates, not a law")
    if risk_class.care and risk_class.lapse:
        return _("lapses are not modelled in a class with care")
    if risk_class.tariff_care and not risk_class.care:
        return _("tariff_care needs care")
    return None


BUILT_IN_CLASSES = {
    "survival": ("PER2020_Ind_1er.orden", "PER2020_Ind_2ndo.orden"),
    "survival_group": ("PER2020_Col_1er.orden", "PER2020_Col_2ndo.orden"),
    "death": ("PASEM2020_NoRel_1er.orden", "PASEM2020_General_2ndo.orden"),
    "death_linked": ("PASEM2020_Rel_1er.orden", "PASEM2020_General_2ndo.orden"),
    "funeral": ("PASEM2020_Decesos_1er.orden", "PASEM2020_Decesos_2ndo.orden"),
}
DEFAULT_CLASS = dict.fromkeys(Product, "death") | {
    Product.annuity: "survival",
    Product.pure_endowment: "survival",
    Product.funeral: "funeral",
    Product.care_annuity: "care",
}
