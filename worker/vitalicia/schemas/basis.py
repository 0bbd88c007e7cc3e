"""The basis file: tables, interest, loadings and best-estimate assumptions."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, StrictBool, Tag, model_validator

from vitalicia.schemas.columns import PERCENTAGE_FROM, Product
from vitalicia.schemas.model import Model

MAX_AGE = 150


def _not_a_percentage(rate: float) -> float:
    if abs(rate) >= PERCENTAGE_FROM["technical_rate"]:
        raise ValueError(f"{rate:g} would be {rate:.0%} a year; write {rate:g}% as {rate / 100:g}")
    return rate


Number = Annotated[float, Field(strict=True)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
PremiumShare = Annotated[Number, Field(ge=0, lt=1)]
Rate = Annotated[Number, AfterValidator(_not_a_percentage)]

LAW_PARAMETERS = {"gompertz_makeham": "abc", "makeham_beard": "abck", "de_moivre": ""}


class TableFile(Model):
    file: str
    base_year: Annotated[int, Field(ge=1800, le=2200)] | None = None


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
            raise ValueError(f"{self.law} takes exactly {', '.join([*wanted, 'omega'])}")
        if self.law == "gompertz_makeham" and not self.c:
            raise ValueError("c must be above 0")
        return self

    @property
    def name(self) -> str:
        values = self.model_dump(exclude={"law"}, exclude_none=True)
        return f"{self.law}({', '.join(f'{key}={value}' for key, value in values.items())})"


def _form(source: Any) -> str:
    if isinstance(source, str):
        return "<name>"
    is_law = isinstance(source, Law) or (isinstance(source, dict) and "law" in source)
    return "<law>" if is_law else "<file>"


TableSource = Annotated[
    Annotated[str, Tag("<name>")]
    | Annotated[TableFile, Tag("<file>")]
    | Annotated[Law, Tag("<law>")],
    Discriminator(_form),
]


class EiopaCurve(Model):
    """One column of EIOPA's monthly workbook of term structures."""

    file: str
    country: str
    volatility_adjustment: StrictBool


CurveSource = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[EiopaCurve, Tag("<file>")],
    Discriminator(lambda source: "<name>" if isinstance(source, str) else "<file>"),
]


class Care(Model):
    """Entry into long-term care, as a yearly force: a polynomial in age, or a file."""

    incidence: Annotated[
        Annotated[list[Number], Field(min_length=1, max_length=8), Tag("<polynomial>")]
        | Annotated[str, Tag("<file>")],
        Discriminator(lambda source: "<file>" if isinstance(source, str) else "<polynomial>"),
    ]
    mortality_factor: Annotated[Number, Field(gt=0, le=100)]


class RiskClass(Model):
    tariff: TableSource | None = None
    first_order: TableSource | None = None
    second_order: TableSource | None = None
    tariff_male_share: Share | None = None
    lapse: Annotated[list[Share], Field(max_length=MAX_AGE)] = Field(default=[])
    surrender_share: Share = 0.0
    care: Care | None = None
    tariff_care: Care | None = None


class Loadings(Model):
    administration: Annotated[Rate, Field(ge=0)] = 0.0
    acquisition: PremiumShare = 0.0


class BestEstimate(Model):
    curve: CurveSource | None = None
    rate: Rate | None = None
    expense: NonNegative | None = None
    inflation: Rate = 0.0
    commission: PremiumShare | None = None

    @model_validator(mode="after")
    def _discounts_one_way(self) -> Self:
        if self.curve is not None and self.rate is not None:
            raise ValueError("give either curve or rate, not both")
        return self


class RiskMargin(Model):
    cost_of_capital: Annotated[Rate, Field(ge=0)] | None = None
    decay: Annotated[Number, Field(gt=0, le=1)] = 1.0
    floor: Share = 0.0


class Basis(Model):
    """A basis file as written. Every key is optional."""

    age_basis: Literal["nearest", "last", "exact"] = "nearest"
    technical_rate: Rate | None = None
    accounting_rate_cap: Rate | None = None
    accounting_curve: CurveSource | None = None
    accounting_curve_from: date = date(2016, 1, 1)
    solvency: StrictBool = False
    loadings: Loadings = Field(default_factory=Loadings)
    best_estimate: BestEstimate = Field(default_factory=BestEstimate)
    risk_margin: RiskMargin = Field(default_factory=RiskMargin)
    classes: dict[str, RiskClass] = Field(default={})

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        for name, risk_class in self.all_classes().items():
            if fault := _class_fault(risk_class, self.solvency):
                raise ValueError(f"classes.{name}: {fault}")
        return self

    def all_classes(self) -> dict[str, RiskClass]:
        """The built-in classes with this basis's keys laid over them, then its own classes."""
        classes = {
            name: RiskClass(first_order=first, second_order=second)
            for name, (first, second) in BUILT_IN_CLASSES.items()
        }
        for name, given in self.classes.items():
            keys = {key: getattr(given, key) for key in given.model_fields_set}
            classes[name] = classes[name].model_copy(update=keys) if name in classes else given
        return classes


def _class_fault(risk_class: RiskClass, solvency: bool) -> str | None:
    if risk_class.first_order is None or risk_class.second_order is None:
        return "a new class needs first_order and second_order"
    tariff = risk_class.tariff or risk_class.first_order
    if risk_class.tariff_male_share is not None and isinstance(tariff, Law):
        return "tariff_male_share needs a table: a law has no rates by sex to blend"
    tables = (tariff, risk_class.first_order, risk_class.second_order)
    if solvency and any(isinstance(table, Law) for table in tables):
        return "solvency shocks need tables of yearly rates, not a law"
    if risk_class.care and risk_class.lapse:
        return "lapses are not modelled in a class with care"
    if risk_class.tariff_care and not risk_class.care:
        return "tariff_care needs care"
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
