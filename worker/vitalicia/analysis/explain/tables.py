"""The tables that explain one policy, for the terminal and for its workbook."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from vitalicia.analysis.explain.explanation import Explanation
from vitalicia.language import _, code_label, current_language, localised
from vitalicia.report.formats import BEST_ESTIMATE, CONTRACTUAL, choice_label, result_label
from vitalicia.report.settings import AGE_BASES
from vitalicia.report.table import (
    MONEY,
    NUMBER,
    TERMINAL,
    TEXT,
    Column,
    Figure,
    Format,
    Note,
    Row,
    Table,
    at,
)
from vitalicia.report.tables.common import total_title
from vitalicia.schemas.columns import COVER_PREFIX
from vitalicia.schemas.results import PREMIUMS, RESULTS, scenario_column

FACTORS = ("q", "survival", "survival_2", "persistency", "discount")
AMOUNTS = ("premiums", "benefits", "bonuses", "expenses", "surrenders", "floor", "present_value")
# A column of the years is left out if it holds only this value.
NEUTRAL_VALUES = {"survival_2": None, "persistency": 1, "surrenders": 0, "floor": 0}


def policy_tables(explanation: Explanation) -> list[Table]:
    """The inputs, the assumptions and the results, with a `Figure` as the record of each row."""

    def listed(
        title: str, values: Mapping[str, Any], label: Callable[[str], str], form: Format
    ) -> Table:
        rows = [Row(label(name), _figure(name, value, form)) for name, value in values.items()]
        return Table(title, [Column("", at(), form)], rows)

    return [
        listed(_("Input"), explanation.inputs, _column_label, TEXT),
        listed(_("Assumption"), explanation.assumptions, _key_label, TEXT),
        listed(_("Result"), explanation.results, _column_label, MONEY),
    ]


def reserve_tables(explanation: Explanation) -> Iterator[Table]:
    """The floors, each reserve year by year, and the reinsurer's share."""
    floors = [Row(code_label(name), amount) for name, amount in explanation.floors.items()]
    yield Table(_("Floor"), [Column("", at())], floors)
    if not explanation.years:
        return
    title = _("Contractual reserve, on the first-order table")
    yield _years(title, explanation, "first_order", CONTRACTUAL)
    title = _("Best estimate, on the second-order table")
    yield _years(title, explanation, "best_estimate", BEST_ESTIMATE)
    if explanation.reinsurance:
        title = _("The reinsurer's share of the best estimate; its commission is an expense")
        yield _years(title, explanation, "reinsurance", "reinsurance_recoverable")
        yield Table(
            _("Reinsurance"),
            [Column(_("Gross"), "gross"), Column(_("Ceded"), "ceded"), Column(_("Net"), "net")],
            [Row(code_label(name), amounts) for name, amounts in explanation.reinsurance.items()],
        )


def _years(title: str, explanation: Explanation, basis: str, reserve: str) -> Table:
    years = explanation.years
    if basis == "first_order":  # it has nothing in the years of a guaranteed renewal
        years = [year for year in years if year["first_order_survival"] is not None]

    def column(name: str, key: str) -> Column:
        return Column(
            _("of which bonuses") if name == "bonuses" else code_label(name),
            lambda year: "" if year[key] is None else year[key],
            Format("factor", 6) if name in FACTORS else MONEY,
        )

    keys = {name: f"{basis}_{name}" for name in (*FACTORS, *AMOUNTS)} | {"reserve": reserve}
    columns = [
        Column(code_label("date"), "date", TEXT),
        Column(code_label("age"), "age", NUMBER),
        *(
            column(name, key)
            for name, key in keys.items()
            if key in years[0]
            and (name not in NEUTRAL_VALUES or any(y[key] != NEUTRAL_VALUES[name] for y in years))
        ),
    ]
    total = _(
        "Sum of the present values: {sums}", sums=localised(explanation.sums[reserve], "z,.2f")
    )
    rows = [Row(year["policy_year"], year) for year in years]
    return Table(title, columns, rows, [Note(total, TERMINAL)], labels=[code_label("year")])


def _figure(name: str, value: Any, form: Format) -> Figure:
    if name == "age_basis" and current_language() != "en":
        return Figure(AGE_BASES[value], TEXT)
    if isinstance(value, str):
        return Figure(choice_label(name, value), TEXT)
    if not isinstance(value, float):
        return Figure(value, TEXT, localised(value))
    is_amount = form == MONEY and (name not in RESULTS or RESULTS[name].unit == "money")
    return Figure(value) if is_amount else Figure(value, TEXT, localised(value, ".12g"))


def _key_label(key: str) -> str:
    """A key as English shows it, which is itself, and in words in other languages."""
    if current_language() == "en":
        return key
    if key in RESULTS:
        words = result_label(key) if key in PREMIUMS else total_title(key)
    elif key.startswith(COVER_PREFIX):
        words = _("Cover {name}", name=key.removeprefix(COVER_PREFIX))
    elif key.startswith(scenario_column("")) and key != "best_estimate_interest":
        words = _("Scenario: {name}", name=key.removeprefix(scenario_column("")))
    else:
        words = code_label(key)
    return words if words == key else words[0].upper() + words[1:]


def _column_label(name: str) -> str:
    """A column keeps its name beside its words, since the files have only the name."""
    return name if (words := _key_label(name)) == name else f"{words} ({name})"
