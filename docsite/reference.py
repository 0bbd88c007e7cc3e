"""Write the pages of docs/reference from the declarations of the columns, keys and spellings."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from vitalicia.inputs.parsing import cover_words, header_words, vocabulary
from vitalicia.inputs.portfolio.inference.survey import SEX_LETTERS
from vitalicia.schemas import basis, columns, file_columns, results
from vitalicia.schemas.closing import Agreement
from vitalicia.schemas.columns import Product
from vitalicia.schemas.model import Model
from vitalicia.schemas.summary import TreatyTotal
from vitalicia.valuation.contracts import products
from vitalicia.valuation.contracts.terms.defaults import DEFAULTS
from vitalicia.valuation.contracts.terms.rules import APPLIES_ONLY_TO

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
Row = Sequence[str]
Schema = dict[str, Any]


def table(header: Row, rows: Iterable[Row]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines])


def page(*blocks: str) -> str:
    def filled(block: str) -> str:
        is_prose = not block.startswith(("|", "#"))
        return textwrap.fill(block, 104, break_on_hyphens=False) if is_prose else block

    notice = "<!-- Written by `python docsite/reference.py` from the code. Do not edit it here. -->"
    return "\n\n".join([*map(filled, blocks), notice]) + "\n"


def codes(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


# ---- Columns

ONLY_FOR = APPLIES_ONLY_TO | {n: products.products_paying(n) for n in products.sum_columns()}
ONLY_FOR |= {"cover": (Product.term,), "cover_NAME": products.products_with_covers()}
NOTES_ON_TOPICS = {
    "Terms": "Each term may be given in whole years, in months or as a date, up to 150 years. A "
    "date counts as the nearest whole policy month from issue, and a half rounds up."
}
PRESENT_WITH = {
    "solvency": "`solvency = true`",
    "process_risk": "`--process-risk`",
    "disability": "covers or care",
    "profit_sharing": "profit sharing",
    "reinsurance": "treaties",
}
EMPTY_FOR = {
    "all": "",
    "priced": " It is empty for an account, and for an exited policy too old for its tables.",
    "stabilised": " It is empty for other policies.",
    "one life": " It is empty for two lives, care annuities and policies with covers.",
}


def portfolio_row(name: str, meaning: str) -> Row:
    column, default = columns.column_named(name), DEFAULTS.get(name)
    if column.required:
        shown = f"required, or `{column.alternative}`" if column.alternative else "required"
    elif default is None:
        shown = ""
    else:
        shown = f"`{column.choices[default]}`" if column.choices else str(default)
    if column.choices:
        meaning += f" Values: {codes(column.choices)}."
    if len(allowed := ONLY_FOR.get(name, Product)) < len(Product):
        meaning += f" Only for {codes(product.name for product in allowed)}."
    return f"`{name}`", column.kind.replace("count", "whole number"), shown, meaning


def result_row(result: results.Result, meaning: str) -> Row:
    meaning += f" Values: {codes(result.codes)}." * bool(result.codes) + EMPTY_FOR[result.filled_in]
    present = " and ".join(PRESENT_WITH[option] for option in result.present_with)
    unit = result.unit + ", adds up" * result.adds_up
    return f"`{result.name}`", unit, present, meaning


def result_rows(are_shocks: bool) -> Iterator[Row]:
    for name, result in results.RESULTS.items():
        if result.kind != "net shock" and (result.kind == "shock") == are_shocks:
            yield result_row(result, results.MEANINGS[name])


def meanings(by_name: Mapping[str, str]) -> str:
    return table(("Column", "Meaning"), ((f"`{name}`", text) for name, text in by_name.items()))


def descriptions(model: type[Model], *without: str) -> str:
    fields = {name: field for name, field in model.model_fields.items() if name not in without}
    return meanings({name: field.description or "" for name, field in fields.items()})


def portfolio_blocks() -> Iterator[str]:
    for topic, by_name in columns.MEANINGS.items():
        yield f"### {topic}"
        yield from filter(None, [NOTES_ON_TOPICS.get(topic)])
        rows = (portfolio_row(*pair) for pair in by_name.items())
        yield table(("Column", "Type", "Default", "Meaning"), rows)


def columns_page() -> str:
    header = ("Column", "Unit", "Only with", "Meaning")
    scenario = f"`{results.scenario_column('NAME')}`", "money, adds up", "scenarios"
    return page(
        "# Columns",
        "## Portfolio columns",
        "These are the columns of [a portfolio](../portfolio.md), which may also have [other "
        "headers](spellings.md). Rates are fractions, so 2% is 0.02. An empty cell takes the "
        "default. Any other column is carried into the results unchanged.",
        *portfolio_blocks(),
        "## Result columns",
        "`results/` has `policy_id`, these columns, and then the portfolio's own. Amounts are not "
        "rounded, and are those of all the `policy_count` policies of a row. The summary has the "
        "total of each column that adds up. [Method](../method.md) gives the formulas.",
        table(header, [*result_rows(False), (*scenario, "The best estimate in scenario NAME.")]),
        "### Shocks",
        "Each is the rise in a policy's best estimate under the shock, or 0 if it falls. With "
        "treaties, each is also given after reinsurance, as "
        f"{codes(map(results.net_of, results.SHOCKS))}.",
        table(header, result_rows(True)),
        "## Other files of a run",
        "### summary.csv",
        "After `policies` comes the total of each result that adds up.",
        meanings(file_columns.SUMMARY),
        "### rejects.csv",
        meanings(file_columns.REJECTS),
        "### cashflows.parquet",
        "Each column of `--by` stands between `basis` and `product`, and is null for the empty "
        "group.",
        meanings(file_columns.CASH_FLOWS),
        "### supervisory.csv",
        "A line starts with its group of `--by`, or else its product. Amounts are gross of "
        "reinsurance. `supervisory_flows.csv` has the same groups, with their undiscounted "
        "`premiums`, `benefits`, `expenses` and `surrenders` on the best estimate's basis, by "
        "bands of `years`.",
        meanings(file_columns.SUPERVISORY),
        "### reconciliation.csv",
        f"A line starts with its group of `--by`, or else its product. {Agreement.__doc__}",
        descriptions(Agreement, "names", "share_within_tolerance"),
        "### treaties.csv",
        descriptions(TreatyTotal),
    )


# ---- Basis keys

BASIS = basis.Basis.model_json_schema()
MODELS: dict[str, Schema] = BASIS["$defs"]
# The heading under which each model's keys stand. Several models may be forms of one thing.
SECTIONS = {
    "Loadings": "Loadings",
    "BestEstimate": "Best estimate",
    "RiskClass": "Classes",
    "ProfitSharing": "Profit sharing",
    "Care": "Care",
    "Cover": "Covers",
    "Treaty": "Treaties",
    "Scenario": "Scenarios",
    "RiskMarginSettings": "Risk margin",
    **dict.fromkeys(("BundledTable", "TableFile", "Law"), "Tables"),
    **dict.fromkeys(("CurveColumn", "EiopaCurve", "AdjustedCurve"), "Curves"),
}
TYPES = {"string": "text", "integer": "whole number", "boolean": "`true` or `false`"}


def bounds(schema: Schema) -> str:
    least = schema.get("minimum", schema.get("ge"))
    if least is not None and "maximum" in schema:
        return f" from {least:g} to {schema['maximum']:g}"
    lower = f"from {least:g}" if least is not None else None
    if lower is None and "exclusiveMinimum" in schema:
        lower = f"above {schema['exclusiveMinimum']:g}"
    words = {"maximum": "up to", "exclusiveMaximum": "below"}
    upper = [f"{word} {schema[key]:g}" for key, word in words.items() if key in schema]
    return f" {', '.join(limits)}" if (limits := list(filter(None, [lower, *upper]))) else ""


def forms(schema: Schema) -> list[str]:
    """Each way in which a key's value may be written."""
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        found = list(dict.fromkeys(form for choice in choices for form in forms(choice)))
        is_named = any(link in found for link in ("[table](#tables)", "[curve](#curves)"))
        return [form for form in found if not (is_named and form == "text")]
    if model := schema.get("$ref", "").rpartition("/")[2]:
        if model not in SECTIONS:
            keys = MODELS[model]["properties"]
            return ["`{ " + ", ".join(f"{key} = …" for key in keys) + " }`"]
        section = SECTIONS[model].lower()
        word = section[:-1] if section in ("tables", "curves") else "section"
        return [f"[{word}](#{section.replace(' ', '-')})"]
    if "enum" in schema:
        return [f'`"{value}"`' for value in schema["enum"]]
    kind = schema.get("format", schema["type"])
    if kind == "array":
        most = f"up to {schema['maxItems']} " if "maxItems" in schema else ""
        return [f"list of {most}" + forms(schema["items"])[0].replace("number", "numbers")]
    if kind == "object":
        most = f", up to {schema['maxProperties']}" if "maxProperties" in schema else ""
        return [f"{forms(schema['additionalProperties'])[0]} for each name{most}"]
    return [] if kind == "null" else [TYPES.get(kind, kind) + bounds(schema)]


def key_rows(model: Schema, without: Iterable[str] = ()) -> Iterator[Row]:
    for name, key in model["properties"].items():
        if name not in without:
            default = key.get("default")
            shown = "" if default in (None, [], {}) else f"`{json.dumps(default)}`"
            shown = shown.replace('"', "") if key.get("format") == "date" else shown
            shown = "required" if name in model.get("required", ()) else shown.replace(".0`", "`")
            *others, last = forms(key)
            value = (", or " if "number" in "".join(others) else " or ").join(
                filter(None, [", ".join(others), last])
            )
            yield f"`{name}`", value, shown, key.get("description", "")


def keys(model: Schema, without: Iterable[str] = ()) -> str:
    return table(("Key", "Value", "Default", "Meaning"), key_rows(model, without))


def section(model: str, where: str, without: Iterable[str] = ()) -> Row:
    return f"## {SECTIONS[model]}", where, keys(MODELS[model], without)


def form(model: str) -> Row:
    return MODELS[model]["description"], keys(MODELS[model])


def built_in_classes() -> Iterator[Row]:
    for name, tables in basis.BUILT_IN_CLASSES.items():
        served = (product.name for product in Product if basis.DEFAULT_CLASS[product] == name)
        yield f"`{name}`", codes(served), *tables


def basis_page() -> str:
    shared, adjustments = basis.ClassSettings.model_fields, basis.Adjustment.model_fields
    by_name = [MODELS[model] for model in ("BundledTable", "TableFile")]
    table_rows = [row for model in by_name for row in key_rows(model, adjustments)]
    table_rows += [row for row in key_rows(by_name[0]) if row not in table_rows]
    return page(
        "# Basis keys",
        "These are the keys of [a basis](../basis.md). Rates are fractions, and paths are relative "
        "to the basis's file.",
        "## Settings",
        "These stand at the top of the file. The keys that begin with `accounting_` move only the "
        "contractual reserve, and never a price, a surrender value or a best estimate.",
        keys(BASIS),
        *section("Loadings", "These stand under `[loadings]`."),
        *section("BestEstimate", "These stand under `[best_estimate]`."),
        *section(
            "RiskClass",
            f"These stand under `[classes.NAME]`. A class may also set {codes(shared)}, each key "
            "of which replaces the basis's.",
            shared,
        ),
        "These classes are built in. The default class of a `care_annuity` is "
        f"`{basis.DEFAULT_CLASS[Product.care_annuity]}`, which you must define.",
        table(("Class", "Default for", "First order", "Second order"), built_in_classes()),
        *section("ProfitSharing", "These stand under `[classes.NAME.profit_sharing]`."),
        *section("Care", "These stand under a class's `care` or `tariff_care`."),
        *section("Cover", "These stand under `[covers.NAME]` or `[classes.CLASS.covers.NAME]`."),
        *section("Treaty", "These stand under `[treaties.NAME]`."),
        *section("Scenario", "These stand under `[scenarios.NAME]`, and apply together."),
        *section("RiskMarginSettings", "These stand under `[risk_margin]`."),
        "## Tables",
        'A table is the name of a bundled one, as `"PASEM2010"`, or keys in braces, as '
        '`{ file = "own.csv", factor = 0.9 }`. Give either `table` or `file`.',
        table(("Key", "Value", "Meaning"), (row[:2] + row[3:] for row in table_rows)),
        "It may instead be a law of mortality, which is the same for both sexes.",
        keys(MODELS["Law"]),
        "## Curves",
        'A curve is the name of a file, as `"curve.csv"`, with the columns `year,spot_rate`, '
        "compounded yearly and counted from the valuation date. It may instead be keys in braces, "
        "in one of three forms.",
        *form("CurveColumn"),
        *form("EiopaCurve"),
        *form("AdjustedCurve"),
    )


# ---- Spellings


def listed(line: str) -> str:
    return re.sub(r", *", ", ", line)


def by_meaning(meanings_of_words: Mapping[str, str]) -> dict[str, str]:
    words: dict[str, list[str]] = {}
    for word, meaning in meanings_of_words.items():
        words.setdefault(meaning, []).append(word)
    return {meaning: ",".join(alike) for meaning, alike in words.items()}


def headers(spellings: Mapping[str, str]) -> str:
    return table(("Column", "Headers"), ((f"`{n}`", listed(s)) for n, s in spellings.items()))


def values(spellings: Mapping[str, Mapping[str, str]]) -> str:
    """One row for each value, shared by the columns that have the same words for it."""
    names: dict[tuple[str, str], list[str]] = {}
    for name, lines in spellings.items():
        for pair in lines.items():
            names.setdefault(pair, []).append(name)
    rows = (
        (codes(alike), f"`{value}`" if value else "empty", listed(line))
        for (value, line), alike in names.items()
    )
    return table(("Column", "Value", "Words"), rows)


def spellings_page() -> str:
    tentative = (
        (f"`{name}`", listed(line), release)
        for release, spellings in header_words.TENTATIVE_BY_RELEASE.items()
        for name, line in spellings.items()
    )
    short = by_meaning(header_words.ABBREVIATIONS)
    letters = ", ".join(f"`{letter.upper()}` {sex}" for letter, sex in SEX_LETTERS.items())
    return page(
        "# Spellings",
        "These headers and values are understood without a mapping file, as are the "
        "[English names](columns.md#portfolio-columns) themselves. Capitals, accents, punctuation, "
        "small words such as *de*, and a header's unit such as `(€)` or `(años)` make no "
        "difference. [Reading files](../files.md) says what to do about any others.",
        "## Headers that are always read",
        "These are read from release 1.0.0.",
        headers(header_words.HEADER_SPELLINGS),
        "These are read only in a file that has no better header for the column.",
        headers(header_words.LAST_RESORT_SPELLINGS),
        "## Headers that are read if their cells agree",
        "Companies use these for other things too, so each is read only if its cells look right, "
        "and is carried into the results either way. An earlier release only carried it. The same "
        "holds for the English names of these columns, except `payment_frequency`, and from 1.2.0 "
        "for `item` and the sums of covers. To keep one unread, pass `--extra HEADER`.",
        table(("Column", "Headers", "Read from"), tentative),
        "They may be abbreviated.",
        table(("Word", "Abbreviations"), ((word, listed(line)) for word, line in short.items())),
        "## Headers that raise a question",
        "These may mean something else, so the command asks if no other header gives the column.",
        headers(header_words.AMBIGUOUS_SPELLINGS),
        "## Values",
        f"The letters of a sex are {letters}. `M` may be *male* or *mujer*, so the file's other "
        "letters decide, or else `--m-means`. Under a header such as `Situación`, a single letter "
        "or digit is not read as yes or no.",
        values(vocabulary.CHOICE_SPELLINGS),
        "## Words for numbers",
        values({name: by_meaning(words) for name, words in vocabulary.COUNT_WORDS.items()}),
        "## Covers",
        "A cell of `cover` may hold these words, and a header such as `Capital invalidez` gives "
        "that cover's sum. Each stands for the basis's cover of the same meaning, such as "
        "`[covers.invalidez]`. A product's name counts as empty too.",
        values({"cover": cover_words.COVER_SPELLINGS}),
    )


def pages() -> dict[str, str]:
    return {
        "columns.md": columns_page(),
        "basis-keys.md": basis_page(),
        "spellings.md": spellings_page(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
