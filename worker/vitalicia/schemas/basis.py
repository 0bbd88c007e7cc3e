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
Rate = Annotated[Number, AfterValidator(_not_a_percentage)]
Multiple = Annotated[Number, Field(gt=0, le=100)]
AgeBasis = Literal["nearest", "last", "exact"]
CalendarMonth = Annotated[int, Field(ge=1, le=12, strict=True)]
ExtraMonths = Annotated[tuple[CalendarMonth, ...], AfterValidator(_two_months)]
Profile = Annotated[list[NonNegative], Field(min_length=1, max_length=MAX_AGE)]
_KEYED = (dict, Model)

LAW_PARAMETERS = {"gompertz_makeham": "abc", "makeham_beard": "abck", "de_moivre": ""}


class FactorBySex(Model):
    M: Multiple
    F: Multiple


class Adjustment(Model):
    """Multiples of a table's yearly q: at every age, and in a life's first years from issue."""

    factor: (
        Annotated[
            Annotated[Multiple, Tag("<number>")] | Annotated[FactorBySex, Tag("<by sex>")],
            Discriminator(lambda given: "<by sex>" if isinstance(given, _KEYED) else "<number>"),
        ]
        | None
    ) = None
    select: Annotated[tuple[Multiple, ...], Field(max_length=MAX_AGE)] | None = None


class TableFile(Adjustment):
    file: str
    base_year: Annotated[int, Field(ge=1800, le=2200)] | None = None


class BundledTable(Adjustment):
    table: str


class Law(Model):
    """A force of mortality given by formula, the same for both sexes."""

    law: Literal["gompertz_makeham", "makeham_beard", "de_moivre"]
    omega: Annotated[Number, Field(gt=0, le=MAX_AGE)]
    a: NonNegative | None = None
    b: NonNegative | None = None
    c: NonNegative | None = None
    k: NonNegative | None = None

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

    file: str
    country: str
    volatility_adjustment: StrictBool


class CurveColumn(Model):
    """One column of a file that holds several curves."""

    file: str
    column: str


class AdjustedCurve(Model):
    """A curve file with volatility adjustment, and the file of the basic curve beneath it."""

    file: str
    basic: str
    column: str | None = None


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
    ]
    mortality_factor: Multiple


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

    first_order: CoverRates | None = None
    second_order: CoverRates | None = None
    tariff: CoverRates | None = None
    ends_policy: StrictBool = False
    until_age: Annotated[int, Field(ge=1, le=MAX_AGE, strict=True)] | None = None
    risk: Literal["disability", "mortality"] = "disability"


class ProfitSharing(Model):
    """A yearly bonus of `share` of the yield, less `margin` and the technical rate."""

    share: Share
    margin: Annotated[Rate, Field(ge=0)] = 0.0
    volatility: Annotated[Rate, Field(ge=0)] = 0.0
    mean_reversion: Annotated[Number, Field(ge=0, le=10)] = 0.0


class Treaty(Model):
    """Reinsurance on original terms or, if it has a `price`, on risk premiums."""

    quota: Share = 0.0
    retention: NonNegative | None = None
    commission: Share = 0.0
    price: Annotated[Number, Field(ge=0, le=10)] | None = None
    default_probability: PremiumShare = 0.0

    @model_validator(mode="after")
    def _has_one_kind_of_terms(self) -> Self:
        if self.price is not None and self.commission:
            raise ValueError(_("a treaty with a price is on risk premiums, and has no commission"))
        return self


class Loadings(Model):
    administration: Annotated[Rate, Field(ge=0)] = 0.0
    acquisition: PremiumShare = 0.0
    per_policy: NonNegative = 0.0
    initial: FirstYearShare = 0.0
    initial_amount: NonNegative = 0.0
    claims: PremiumShare = 0.0


class BestEstimate(Model):
    curve: CurveSource | None = None
    rate: Rate | None = None
    expense: NonNegative | None = None
    inflation: Rate = 0.0
    commission: PremiumShare | None = None
    first_year_commission: FirstYearShare | None = None
    claims_expense: PremiumShare | None = None
    investment_expense: Annotated[Rate, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _discounts_one_way(self) -> Self:
        if self.curve is not None and self.rate is not None:
            raise ValueError(_("give either curve or rate, not both"))
        return self


class ClassSettings(Model):
    """The keys that the basis gives to every class, and that a class may replace."""

    age_basis: AgeBasis = "nearest"
    technical_rate: Rate | None = None
    accounting_rate_cap: Rate | None = None
    accounting_expense: NonNegative = 0.0
    extra_payment_months: ExtraMonths = (6, 12)
    unexpired_expenses: StrictBool = False
    loadings: Loadings = Field(default_factory=Loadings)
    best_estimate: BestEstimate = Field(default_factory=BestEstimate)


class RiskClass(ClassSettings):
    tariff: TableSource | None = None
    first_order: TableSource | None = None
    second_order: TableSource | None = None
    tariff_male_share: Share | None = None
    tariff_floor: StrictBool = True
    lapse: Annotated[list[Share], Field(max_length=MAX_AGE)] = Field(default=[])
    lapse_in_payment: StrictBool = False
    future_premiums: StrictBool | None = None
    surrender_share: (
        Annotated[
            Annotated[Share, Tag("<number>")]
            | Annotated[list[Share], Field(min_length=1, max_length=MAX_AGE), Tag("<list>")],
            Discriminator(lambda given: "<list>" if isinstance(given, list) else "<number>"),
        ]
        | None
    ) = None
    care: Care | None = None
    tariff_care: Care | None = None
    covers: dict[str, Cover] = Field(default={})
    guaranteed_renewal: StrictBool = False
    profit_sharing: ProfitSharing | None = None
    treaty: str | None = None
    collective: StrictBool = False


class RiskMarginSettings(Model):
    """What is left out takes the regulation's value on the valuation date."""

    model_config = ConfigDict(title="RiskMargin")

    cost_of_capital: Annotated[Rate, Field(ge=0)] | None = None
    decay: Annotated[Number, Field(gt=0, le=1)] | None = None
    floor: Share | None = None
    curve: CurveSource | None = None


class Scenario(Model):
    """Changes to the best estimate's assumptions, made together."""

    mortality: Annotated[Number, Field(ge=0, le=100)] = 1.0
    disability: Annotated[Number, Field(ge=0, le=100)] = 1.0
    lapse: Annotated[Number, Field(ge=0, le=100)] = 1.0
    expense: Annotated[Number, Field(ge=0, le=100)] = 1.0
    inflation: Rate = 0.0
    curve: CurveSource | None = None
    shock: Literal["up", "down"] | None = None
    rate_shift: Rate = 0.0


class Basis(ClassSettings):
    """A basis file as written. Every key is optional."""

    accounting_rate_cap_from: date | None = None
    accounting_curve: CurveSource | None = None
    accounting_curve_from: date = date(2016, 1, 1)
    premiums_due_today: Literal["unpaid", "paid"] = "unpaid"
    solvency: StrictBool = False
    risk_margin: RiskMarginSettings = Field(default_factory=RiskMarginSettings)
    profiles: dict[str, Profile] = Field(default={})
    classes: dict[str, RiskClass] = Field(default={})
    scenarios: dict[str, Scenario] = Field(default={})
    covers: Annotated[dict[str, Cover], Field(max_length=MOST_COVERS)] = Field(default={})
    treaties: dict[str, Treaty] = Field(default={})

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
