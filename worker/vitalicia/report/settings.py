"""A basis in words, setting by setting: for the report, and to tell two bases apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vitalicia.assumptions import (
    Assumptions,
    CareModel,
    ClassAssumptions,
    CoverModel,
    Curve,
    Incidence,
    Mortality,
)
from vitalicia.language import N_, Translated, _, localised, month_name, number_list
from vitalicia.mortality.adjusted import name_in_words
from vitalicia.mortality.table import Table
from vitalicia.report.formats import long_date, rate
from vitalicia.schemas.basis import ClassSettings, ProfitSharing, Scenario, Treaty

NONE, REGULATED = N_("none"), N_("as regulated at the date")
CURVE_TERMS = (1, 10, 30)
AGE_BASES = Translated(
    {
        "nearest": N_("nearest birthday"),
        "last": N_("last birthday"),
        "exact": N_("exact, in months"),
    }
)
DUE_TODAY = Translated({"unpaid": N_("still to be collected"), "paid": N_("already collected")})

Source = Mortality | Curve | Incidence


@dataclass(frozen=True)
class Setting:
    """One setting in words. Of a table or curve, `text` is the name and `source` the content."""

    label: str
    text: str
    source: Source | None = None


def general_settings(assumptions: Assumptions) -> dict[str, Setting]:
    """The settings of the whole basis, by their keys in the basis file."""
    basis, margin = assumptions.basis, assumptions.basis.risk_margin
    capped_from = basis.accounting_rate_cap_from
    settings = _replaceable(basis, assumptions.best_estimate_curve) | {
        "accounting_rate_cap_from": Setting(
            _("Cap on the accounting rate: for issues from"),
            long_date(capped_from) if capped_from else _("any date"),
        ),
        "accounting_curve": _source(_("Accounting curve"), assumptions.accounting_curve),
        "accounting_curve_from": Setting(
            _("Accounting curve: for issues from"), long_date(basis.accounting_curve_from)
        ),
        "premiums_due_today": Setting(
            _("Premiums due on the valuation date"), DUE_TODAY[basis.premiums_due_today]
        ),
        "solvency": Setting(
            _("Solvency II shocks"), _("computed") if basis.solvency else _("not computed")
        ),
        "risk_margin.cost_of_capital": _rate(
            _("Risk margin: cost of capital"), margin.cost_of_capital, _(REGULATED)
        ),
        "risk_margin.decay": _rate(_("Risk margin: yearly decay"), margin.decay, _(REGULATED)),
        "risk_margin.floor": _rate(
            _("Risk margin: floor of the decay"), margin.floor, _(REGULATED)
        ),
        "risk_margin.curve": _source(
            _("Risk margin: curve"),
            assumptions.risk_margin_curve,
            _("the best estimate's interest, on its basic curve if it has one"),
        ),
    }
    settings |= _usual_covers(assumptions)
    for name, treaty in basis.treaties.items():
        settings |= treaty_settings(name, treaty)
    for name, multiples in basis.profiles.items():
        settings[f"profiles.{name}"] = Setting(
            _("Profile {name}", name=name), listed_multiples(multiples)
        )
    for name, scenario in basis.scenarios.items():
        curve = assumptions.scenario_curves.get(name)
        settings[f"scenarios.{name}"] = Setting(_("Scenario {name}", name=name), _changes(scenario))
        if curve:
            settings[f"scenarios.{name}.curve"] = _source(
                _("Scenario {name}: curve", name=name), curve
            )
    return settings


def class_settings(given: ClassAssumptions) -> dict[str, Setting]:
    """A class's settings by their keys, including those that it inherits from the basis."""
    replaceable = _replaceable(given.settings, given.best_estimate_curve)
    return {
        "tariff": _source(_("tariff table"), given.tariff),
        "first_order": _source(_("first-order table"), given.first_order),
        "second_order": _source(_("second-order table"), given.second_order),
        "tariff_male_share": _rate(_("share of men in a unisex tariff"), given.tariff_male_share),
        "tariff_floor": Setting(
            _("tariff floor"), _("applied") if given.tariff_floor else _("not applied")
        ),
        "lapse": Setting(_("lapse rates"), number_list(map(rate, given.lapse)) or _(NONE)),
        "lapse_in_payment": Setting(
            _("surrender of annuities in payment"),
            _("allowed") if given.lapse_in_payment else _(NONE),
        ),
        "future_premiums": Setting(
            _("future premiums of accounts"),
            {None: _("as their cover implies"), True: _("counted"), False: _("left out")}[
                given.future_premiums
            ],
        ),
        "surrender_share": Setting(
            _("surrender share"), number_list(map(rate, given.surrender_share)) or _(NONE)
        ),
        **_care("care", _("care"), given.care),
        **_care("tariff_care", _("tariff's care"), given.tariff_care or given.care),
        "guaranteed_renewal": _switch(_("guaranteed renewal"), given.guaranteed_renewal),
        **_profit_sharing(given.profit_sharing),
        "treaty": Setting(_("reinsurance treaty"), given.treaty or _(NONE)),
        "collective": _switch(_("funeral cover valued collectively"), given.collective),
        **_covers(given),
        **{key: replace(own, label=own.label.lower()) for key, own in replaceable.items()},
    }


def inherited_keys(assumptions: Assumptions, name: str) -> set[str]:
    """The settings in which a class follows the basis."""
    given = assumptions.classes[name]
    general = _replaceable(assumptions.basis, assumptions.best_estimate_curve)
    general |= _usual_covers(assumptions)
    own = _replaceable(given.settings, given.best_estimate_curve) | _covers(given)
    return {key for key, setting in own.items() if setting == general[key]}


def _usual_covers(assumptions: Assumptions) -> dict[str, Setting]:
    """Each key of the covers as most classes have it, since a stored basis has them by class."""
    by_class = list(map(_covers, assumptions.classes.values()))
    return {
        key: Counter(own[key] for own in by_class).most_common(1)[0][0]
        for key in (by_class[0] if by_class else ())
    }


def _covers(given: ClassAssumptions) -> dict[str, Setting]:
    return {
        key: setting
        for name, cover in given.covers.items()
        for key, setting in cover_settings(name, cover).items()
    }


def cover_settings(name: str, cover: CoverModel) -> dict[str, Setting]:
    def rates(label: str, given: Table | float) -> Setting:
        if isinstance(given, Table):
            return _source(label, given)
        return Setting(label, _("{rate} a year at every age", rate=rate(given)))

    own = {
        "tariff": rates(_("tariff rates"), cover.tariff),
        "first_order": rates(_("first-order rates"), cover.first_order),
        "second_order": rates(_("second-order rates"), cover.second_order),
        "ends_policy": _switch(_("a claim ends the policy"), cover.ends_policy),
        "until_age": Setting(
            _("no claims from age"), str(cover.until_age or _("the end of its rates"))
        ),
        "risk": Setting(
            _("shock"), _("disability") if cover.risk == "disability" else _("mortality")
        ),
    }
    return _under(f"covers.{name}", _("Cover {name}", name=name), own)


def treaty_settings(name: str, treaty: Treaty) -> dict[str, Setting]:
    price = _("on original terms")
    if treaty.price is not None:
        price = _("risk premiums of {price:.15g} × the expected claims", price=treaty.price)
    retention = _(NONE) if treaty.retention is None else localised(treaty.retention, ",.15g")
    own = {
        "quota": _rate(_("quota"), treaty.quota),
        "retention": Setting(_("retention"), retention),
        "price": Setting(_("price"), price),
        "commission": _rate(_("commission"), treaty.commission),
        "default_probability": _rate(_("probability of default"), treaty.default_probability),
    }
    return _under(f"treaties.{name}", _("Treaty {name}", name=name), own)


def _profit_sharing(given: ProfitSharing | None) -> dict[str, Setting]:
    reversion = localised(given.mean_reversion, ".15g") if given else _(NONE)
    own = {
        "share": _rate(_("share of the yield"), given.share if given else None),
        "margin": _rate(_("margin kept"), given.margin if given else None),
        "volatility": _rate(_("volatility of the yield"), given.volatility if given else None),
        "mean_reversion": Setting(_("mean reversion"), reversion),
    }
    return _under("profit_sharing", _("profit sharing"), own)


def _under(table: str, title: str, settings: dict[str, Setting]) -> dict[str, Setting]:
    return {
        f"{table}.{key}": replace(own, label=f"{title}, {own.label}")
        for key, own in settings.items()
    }


def _switch(label: str, is_on: bool) -> Setting:
    return Setting(label, _("yes") if is_on else _("no"))


def _replaceable(settings: ClassSettings, curve: Curve | None) -> dict[str, Setting]:
    """The settings that every class inherits from the basis, unless it gives its own."""
    loadings, best = settings.loadings, settings.best_estimate
    undiscounted = _(NONE) if curve else _("each policy's technical rate")
    first, second = map(month_name, sorted(settings.extra_payment_months))
    return {
        "age_basis": Setting(_("Age at issue"), AGE_BASES[settings.age_basis]),
        "technical_rate": _rate(
            _("Technical rate of policies without one"), settings.technical_rate
        ),
        "extra_payment_months": Setting(
            _("Months of the extra payments"), _("{first} and {second}", first=first, second=second)
        ),
        "loadings.administration": _rate(_("Administration loading"), loadings.administration),
        "loadings.per_policy": _yearly(_("Fixed administration loading"), loadings.per_policy),
        "loadings.acquisition": _rate(_("Acquisition loading"), loadings.acquisition),
        "loadings.initial": _rate(
            _("Further loading on the first year's premiums"), loadings.initial
        ),
        "loadings.initial_amount": Setting(
            _("Fixed loading at issue"),
            _("{initial_amount:,.15g} a policy", initial_amount=loadings.initial_amount),
        ),
        "loadings.claims": _rate(_("Claims loading"), loadings.claims),
        "best_estimate.curve": _source(_("Best-estimate curve"), curve),
        "best_estimate.rate": _rate(_("Best-estimate rate"), best.rate, undiscounted),
        "best_estimate.expense": _yearly(
            _("Best-estimate expense"), best.expense, _("the administration loading")
        ),
        "best_estimate.inflation": _rate(_("Expense inflation"), best.inflation),
        "best_estimate.commission": _rate(
            _("Commission"), best.commission, _("the acquisition loading")
        ),
        "best_estimate.first_year_commission": _rate(
            _("Further commission in the first year"),
            best.first_year_commission,
            _("the loading on the first year's premiums"),
        ),
        "best_estimate.claims_expense": _rate(
            _("Claims expense"), best.claims_expense, _("the claims loading")
        ),
        "best_estimate.investment_expense": _rate(
            _("Investment expense on the reserve"), best.investment_expense
        ),
        "unexpired_expenses": _switch(
            _("Expenses until the next anniversary are reserved"), settings.unexpired_expenses
        ),
        "accounting_expense": _yearly(
            _("Least expense in the contractual reserve"), settings.accounting_expense
        ),
        "accounting_rate_cap": _rate(_("Cap on the accounting rate"), settings.accounting_rate_cap),
    }


def _changes(scenario: Scenario) -> str:
    changes = [
        (scenario.mortality != 1, _("mortality × {mortality:.15g}", mortality=scenario.mortality)),
        (scenario.disability != 1, _("disability × {factor:.15g}", factor=scenario.disability)),
        (scenario.lapse != 1, _("lapse rates × {lapse:.15g}", lapse=scenario.lapse)),
        (scenario.expense != 1, _("expenses × {expense:.15g}", expense=scenario.expense)),
        (
            scenario.inflation != 0,
            _("inflation moved by {inflation}", inflation=rate(scenario.inflation)),
        ),
        (scenario.curve is not None, _("another curve")),
        (scenario.shock == "up", _("the upward interest shock")),
        (scenario.shock == "down", _("the downward interest shock")),
        (
            scenario.rate_shift != 0,
            _("interest moved by {rate_shift}", rate_shift=rate(scenario.rate_shift)),
        ),
    ]
    return ", ".join(words for applies, words in changes if applies) or _("no change")


def listed_multiples(multiples: Sequence[float]) -> str:
    return number_list(localised(multiple, ".15g") for multiple in multiples) or _(NONE)


def _care(key: str, label: str, care: CareModel | None) -> dict[str, Setting]:
    if care and isinstance(care.incidence, tuple):
        incidence = Setting(
            _("{label} incidence", label=label),
            _("polynomial in age {incidence}", incidence=list(care.incidence)),
        )
    else:
        file = care.incidence if care and isinstance(care.incidence, Incidence) else None
        incidence = _source(_("{label} incidence", label=label), file)
    factor = "× " + localised(care.mortality_factor, ".15g") if care else _(NONE)
    return {
        f"{key}.incidence": incidence,
        f"{key}.mortality_factor": Setting(_("{label} mortality", label=label), factor),
    }


def _rate(label: str, value: float | None, otherwise: str = "") -> Setting:
    return Setting(label, (otherwise or _(NONE)) if value is None else rate(value))


def _yearly(label: str, amount: float | None, otherwise: str = "") -> Setting:
    return Setting(
        label,
        (otherwise or _(NONE))
        if amount is None
        else _("{amount:,.15g} a policy a year", amount=amount),
    )


def _source(label: str, source: Source | None, otherwise: str = "") -> Setting:
    if source is None:
        return Setting(label, otherwise or _(NONE))
    name = name_in_words(source) if isinstance(source, Table) else source.name
    if isinstance(source, Table) and source.base_year:
        name = _("{name} (base {base_year})", name=name, base_year=source.base_year)
    elif isinstance(source, Curve) and source.basic:
        name = _("{name}, over the basic curve {basic}", name=name, basic=source.basic.name)
    return Setting(label, name, source)
