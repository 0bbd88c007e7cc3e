"""The text of a drafted basis. A figure that only the user can give is left as a comment."""

from collections.abc import Iterator
from datetime import date

from vitalicia.inputs.drafting.codes import codes_of, products_without_class
from vitalicia.inputs.drafting.extract import Extract
from vitalicia.inputs.drafting.toml_text import comment, entry, heading, switched_off
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio.mapping import OPEN
from vitalicia.language import _
from vitalicia.schemas.basis import BUILT_IN_CLASSES, DEFAULT_CLASS
from vitalicia.schemas.columns import COVER_PREFIX, Product

_USUAL_CLASS = {product.name: name for product, name in DEFAULT_CLASS.items()}


def basis_text(extract: Extract, valuation_date: date) -> str:
    introduction = _(
        "The basis of {file} at {day}. Only you can give the figures of the lines that start with "
        "#: those shown are examples. Write yours and remove the #. Write 2% as 0.02.",
        file=shown(extract.place.name),
        day=valuation_date,
    )
    sections = (_general(extract, valuation_date), _covers(extract), _treaties(extract))
    lines = [*comment(introduction), *(line for s in (*sections, _classes(extract)) for line in s)]
    return "\n".join(lines) + "\n"


def _to_give(key: str, example: object, remark: str) -> str:
    return f"# {entry(key, example, remark)}"


def _general(extract: Extract, valuation_date: date) -> Iterator[str]:
    yield ""
    yield entry("solvency", True, _("the Solvency II life shocks, capital and risk margin"))
    yield entry("unexpired_expenses", True, _("hold the expenses until the next anniversary"))
    yield entry("age_basis", "nearest", _('the age at issue: "nearest", "last" or "exact"'))
    yield entry(
        "premiums_due_today", "unpaid", _('"paid" if the extract was taken after collecting them')
    )
    if "technical_rate" in extract.columns:
        yield _to_give("technical_rate", 0.02, _("for the rows that give none"))
    else:
        yield _to_give("technical_rate", 0.02, _("required, unless the mapping gives this column"))
    year = str(valuation_date.year)
    yield _to_give(
        "accounting_rate_cap", 0.02, _("the supervisor's highest rate for {year}", year=year)
    )
    yield "\n[loadings]"
    yield _to_give("administration", 0.001, _("each year, times the benefit"))
    yield _to_give("per_policy", 20.0, _("each year, for each policy"))
    yield _to_give("acquisition", 0.05, _("a share of each premium"))
    yield "\n[best_estimate]"
    yield _to_give("curve", "curve.csv", _("the risk-free curve at {day}", day=valuation_date))
    yield _to_give("rate", 0.025, _("or else one flat rate"))
    yield _to_give("expense", 25.0, _("each year, for each policy"))
    yield _to_give("inflation", 0.02, _("of that expense"))
    yield _to_give("commission", 0.05, _("a share of each premium"))
    columns = ("benefit_profile", "death_benefit_profile", "premium_profile")
    if profiles := [name for column in columns for name in _names(extract, column)]:
        yield "\n[profiles]"
        for name in dict.fromkeys(profiles):
            yield _to_give(name, [1.0, 0.9, 0.8], _("required: the multiple in each year"))


def _names(extract: Extract, column: str) -> list[str]:
    return list(dict.fromkeys(str(c.meaning) for c in codes_of(extract, column) if c.meaning))


def _covers(extract: Extract) -> Iterator[str]:
    named = [name for name in extract.columns if name.startswith(COVER_PREFIX)]
    covers = _names(extract, "cover") + [name.removeprefix(COVER_PREFIX) for name in named]
    if OPEN in covers or any("cover" in names for names in extract.doubtful.values()):
        covers = [*(cover for cover in covers if cover != OPEN), "disability", "accident"]
    for name in dict.fromkeys(covers):
        risk = "mortality" if name == "accident" else "disability"
        yield ""
        yield from comment(_("Required if the mapping names this cover."))
        yield from switched_off(heading("covers", name))
        for order in ("first_order", "second_order"):
            yield _to_give(
                order, 0.001, _("one yearly rate, or {table}", table='{ file = "rates.csv" }')
            )
        yield _to_give("risk", risk, _('the shock that moves it: "disability" or "mortality"'))
        yield _to_give("ends_policy", False, _("true if a claim ends the policy"))
        yield _to_give("until_age", 65, _("no claims from this age on"))


def _treaty_names(extract: Extract) -> list[str]:
    return _names(extract, "treaty") or ["quota_share"] * extract.is_in_use("ceded_share")


def _treaties(extract: Extract) -> Iterator[str]:
    for name in _treaty_names(extract):
        yield ""
        yield from comment(
            _("Required for the rows that are ceded. Their class, or their row, names it.")
        )
        yield from switched_off(heading("treaties", name))
        yield _to_give("quota", 0.5, _("the share ceded by the rows that give none"))
        yield _to_give("commission", 0.2, _("a share of each premium"))
        yield _to_give("default_probability", 0.0005, _("of the reinsurer, within a year"))


def _classes(extract: Extract) -> Iterator[str]:
    """A class to switch on for each product, and the classes that the rows fall in."""
    products = {code.text: str(code.meaning) for code in codes_of(extract, "product")}
    found = set(products.values())
    if not found or OPEN in found:
        found |= set(Product.labels()) - {Product.care_annuity.name}
    members: dict[str, list[str]] = {}
    for product in filter(found.__contains__, Product.labels()):
        members.setdefault(_USUAL_CLASS[product], []).append(product)
    named = _names(extract, "risk_class")
    if named and sum(code.rows for code in codes_of(extract, "risk_class")) == extract.rows:
        members = {}
    for name in named:
        where = (extract.columns["risk_class"], name, extract.columns.get("product", ""))
        beside = extract.beside(*where) if products else []
        members.setdefault(name, [products.get(code, OPEN) for code in beside])
    # These come first, so that a key switched on without its heading joins no other class.
    for code in products_without_class(extract):
        advice = _(
            "To give {product} assumptions of its own, remove the # from this class and from its "
            "rule in the mapping.",
            product=shown(code.text),
        )
        yield from ["", *comment(advice)]
        yield from _class(extract, code.text, [str(code.meaning)], is_used=False)
    for name, of_class in members.items():
        yield from _class(extract, name, list(dict.fromkeys(of_class)))


def _class(extract: Extract, name: str, products: list[str], is_used: bool = True) -> Iterator[str]:
    usual = name if name in BUILT_IN_CLASSES else _USUAL_CLASS.get(products[0] if products else "")
    first, second = BUILT_IN_CLASSES.get(usual or "", (OPEN, OPEN))
    remark = _("check the tables: see `vitalicia tables list`")
    remark = _("as in its product's usual class") if first == OPEN else remark
    lines = [
        heading("classes", name),
        entry("first_order", first, remark),
        entry("second_order", second),
    ]
    if is_used:
        yield ""
        if told := [product for product in products if product != OPEN]:
            yield from comment(_("The class of {products}.", products=", ".join(told)))
        if usual not in BUILT_IN_CLASSES:
            yield from comment(_("Required: the extract has rows in this class."))
    yield from lines if is_used and usual in BUILT_IN_CLASSES else switched_off(*lines)
    if Product.care_annuity.name in products:
        yield from switched_off('care = { incidence = "incidence.csv", mortality_factor = 1.5 }')
        return
    yield _to_give("tariff", first, _("the table that it was priced on, if it is another"))
    yield _to_give("lapse", [0.08, 0.05], _("at each anniversary; the last rate repeats"))
    yield _to_give("surrender_share", 0.9, _("of the tariff reserve, paid on a lapse"))
    if usual != "survival" and {"natural", OPEN} & set(_names(extract, "premium_type")):
        yield _to_give("guaranteed_renewal", True, _("if renewals cannot be refused"))
    if extract.is_in_use("bonus_balance"):
        yield from switched_off("profit_sharing = { share = 0.9 }")
    if "treaty" not in extract.columns:
        for treaty in _treaty_names(extract):
            yield _to_give("treaty", treaty, _("required if its rows are ceded"))
