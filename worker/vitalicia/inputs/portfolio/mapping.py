"""The mapping file: a company's own headers, codes and constants."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats.text import read_toml
from vitalicia.inputs.parsing import vocabulary
from vitalicia.inputs.parsing.cells import STORED, plain, shown
from vitalicia.schemas.columns import COLUMNS, Column, column_named, inputs_among
from vitalicia.storage import Location

SECTIONS = ("columns", "codes", "constants")
SEX_WORDS = {"m": "male", "f": "female"}


@dataclass(frozen=True)
class Mapping:
    """A mapping file's sections by column, with values as texts that suit any format."""

    columns: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)


def read_mapping(location: Location) -> Mapping:
    try:
        return _mapping(read_toml(location))
    except ValueError as error:
        raise InputError(f"mapping {location}: {error}") from None


def _mapping(document: dict[str, Any]) -> Mapping:
    for name in document.keys() - SECTIONS:
        raise ValueError(f"unknown section {shown(name)}; {suggest(name, SECTIONS)}")
    columns, codes, constants = (_section(document, name) for name in SECTIONS)
    for name, header in columns.items():
        if not isinstance(header, str):
            raise ValueError(f"columns.{name} must be a header in quotes")
    for name in constants.keys() & {"policy_id", *columns, *codes}:
        raise ValueError(f"{name} is read from the file, so it cannot be a constant")
    if "policy_id" in codes:
        raise ValueError("policy_id cannot have codes")
    return Mapping(
        columns,
        {name: _codes(column_named(name), table) for name, table in codes.items()},
        {name: _text(column_named(name), v, f"constants.{name}") for name, v in constants.items()},
    )


def _section(document: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(section := document.get(name, {}), dict):
        raise ValueError(f"{name} must be a section: [{name}]")
    for column in section:
        if not inputs_among([column]):
            raise ValueError(f"[{name}] has no key {shown(column)}; {suggest(column, COLUMNS)}")
    return section


def _codes(column: Column, table: Any) -> dict[str, str]:
    if not isinstance(table, dict):
        raise ValueError(f"codes.{column.name} must be a section: [codes.{column.name}]")
    codes: dict[str, str] = {}
    for code, value in table.items():
        text = _text(column, value, f"codes.{column.name}.{code}")
        if codes.setdefault(plain(code), text) != text:
            raise ValueError(f"codes.{column.name} has {shown(code)} twice: case does not count")
    return codes


def _text(column: Column, value: Any, place: str) -> str:
    if value == "":
        return ""
    if column.kind == "date":
        if not isinstance(value, date):
            raise ValueError(f"{place} must be a date without quotes, such as 2020-12-31")
        return value.isoformat()
    if column.kind == "text":
        if not isinstance(value, str):
            raise ValueError(f"{place} must be a name in quotes")
        return value
    word = vocabulary.key(str(value))
    if column.kind == "choice":
        word = SEX_WORDS.get(word, word)
        if word not in vocabulary.CHOICES[column.name]:
            raise ValueError(f"{place} is {value!r}; {suggest(str(value), column.choices)}")
        if column.name == "in_force" and word in vocabulary.PAID_UP:
            return word
        meaning = vocabulary.CHOICES[column.name][word]
        return SEX_WORDS.get(meaning.lower(), meaning)  # M and F depend on the file
    if word in vocabulary.COUNT_WORDS.get(column.name, ()):
        return word
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise ValueError(f"{place} must be a number without quotes")
    return percentage(value) if column.kind == "rate" else f"{STORED}{value!r}"


def percentage(rate: float) -> str:
    """A stored rate with its % sign, so that `--percent` does not divide it again."""
    return f"{STORED}{Decimal(repr(rate)).scaleb(2):f}%"


def constants_as_shown(constants: dict[str, str]) -> dict[str, str]:
    return {name: text.removeprefix(STORED) or "empty" for name, text in constants.items()}
