"""The mapping file: the statement of how a company's own extract is read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.formats.text import read_toml
from vitalicia.inputs.parsing import vocabulary
from vitalicia.inputs.parsing.cells import STORED, plain, shown
from vitalicia.language import N_, _, joined, suggest
from vitalicia.schemas.columns import COLUMNS, Column, column_named, inputs_among
from vitalicia.schemas.reading import ReadOptions, Rule
from vitalicia.storage import Location

EMPTY = "empty"  # an empty constant, as `validate --json` gives it
OPEN, CARRIED_ONLY = "?", "carried"
SEX_WORDS = {"m": "male", "f": "female"}
FREQUENCIES = ("premium_frequency", "payment_frequency")
UNITS = ("percent", "fraction")
READING_KEYS = tuple(k for k in ReadOptions.model_fields if k not in ("mapping", "extra", *UNITS))
_KEYS = ("strict", "reading", "columns", "other_columns", "units", "codes", "constants", "rules")
_RULE_KEYS = ("when", "columns", "constants", "leave_out")


@dataclass(frozen=True)
class Mapping:
    """A mapping file's sections by column, with values as texts that suit any format."""

    columns: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, str]] = field(default_factory=dict)
    constants: dict[str, str] = field(default_factory=dict)
    item_parts: list[str] = field(default_factory=list)  # the headers of `item` after the first
    others: dict[str, str] = field(default_factory=dict)  # [other_columns]
    other_codes: dict[str, list[str]] = field(default_factory=dict)  # those it gives as a list
    units: dict[str, str] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    strict: bool = False

    def headers(self) -> list[str]:
        """Every header that the mapping names."""
        ruled = [header for rule in self.rules for header in rule.headers]
        return [*self.columns.values(), *self.item_parts, *self.others, *ruled]

    def beneath(self, options: ReadOptions) -> ReadOptions:
        """The options, with the mapping's [reading] where they say nothing."""
        unsaid = {key: v for key, v in self.reading.items() if getattr(options, key) is None}
        return options.model_copy(update=unsaid)


def read_mapping(location: Location) -> Mapping:
    document = read_toml(location)
    try:
        _drop_answered_lines(document)
        if lines := open_lines(document):
            fault = _(
                'The mapping {file} has open lines: {count:,}. Replace the "?" in each; the '
                "comment beside it has the candidates.",
                file=location,
                count=len(lines),
            )
            raise InputError("\n  ".join([fault, *lines]))
        return _mapping(document, location)
    except ValueError as error:
        raise InputError(_("mapping {file}: {error}", file=location, error=error)) from None


def _drop_answered_lines(document: dict[str, Any]) -> None:
    """A column and a header are each asked about, and one answer closes both lines."""
    columns, others = _table(document, "columns"), _table(document, "other_columns")
    rules = [rule for rule in _rule_tables(document) if isinstance(rule, dict)]
    sections = [
        _table(part, key) for part in (document, *rules) for key in ("columns", "constants")
    ]
    given = [pair for section in sections for pair in section.items() if pair[1] != OPEN]
    names = [*(name for name, __ in given), *others.values()]
    read = [header for __, value in given for header in _as_list(value)]
    for section, answered in ((columns, names), (others, read)):
        for key in [key for key, value in section.items() if value == OPEN and key in answered]:
            del section[key]
    for name in [name for name in columns if columns[name] == OPEN and name in COLUMNS]:
        if COLUMNS[name].alternative in names:
            del columns[name]


def open_lines(document: dict[str, Any]) -> list[str]:
    """The section and key of each line of a mapping that is still to be answered."""
    return list(_open_lines(document))


def _open_lines(value: Any, place: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if key != "when":
                yield from _open_lines(inner, (*place, key))
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _open_lines(inner, (*place, str(number)))
    elif value == OPEN:
        *section, key = (key if key.isprintable() else shown(key) for key in place)
        yield f"[{'.'.join(section)}] {key}" if section else key


def _mapping(document: dict[str, Any], location: Location) -> Mapping:
    for name in document.keys() - _KEYS:
        raise ValueError(
            _("unknown section {name}; {advice}", name=shown(name), advice=suggest(name, _KEYS))
        )
    if not isinstance(strict := document.get("strict", False), bool):
        raise ValueError(_("strict must be true or false, without quotes"))
    headers, others = _headers(document), _table(document, "other_columns")
    lists = {h: [plain(str(c)) for c in v] for h, v in others.items() if isinstance(v, list)}
    others = others | dict.fromkeys(lists, CARRIED_ONLY)
    for header, name in others.items():
        if not isinstance(name, str) or (name != CARRIED_ONLY and not inputs_among([name])):
            raise _not_among(f"other_columns.{header}", name, [CARRIED_ONLY, *COLUMNS])
        if name != CARRIED_ONLY and header not in headers.setdefault(name, []):
            headers[name].append(header)
            if len(headers[name]) > 1 and name != "item":
                raise ValueError(
                    _(
                        "both {first} and {header} are {name}",
                        first=shown(headers[name][0]),
                        header=shown(header),
                        name=name,
                    )
                )
    emptied = {name: "" for name in list(headers) if not headers[name] and not headers.pop(name)}
    tables = _rule_tables(document)
    limits.check(len(tables), limits.RULES, _("the mapping {file}", file=location), N_("rules"))
    rules = [_numbered_rule(table, number) for number, table in enumerate(tables, 1)]
    asked = {plain(header) for rule in rules for header in rule.when}
    for header in [header for header in lists if plain(header) not in asked]:
        raise ValueError(
            _('no rule asks about {header}, so write "carried", not codes', header=shown(header))
        )
    codes = {n: _codes(column_named(n), t) for n, t in _by_column(document, "codes").items()}
    constants = ({} if strict else emptied) | _constants(document)  # so that none is guessed
    only_constant = codes.keys() - {name for rule in rules for name in rule.columns}
    for name in constants.keys() & {"policy_id", *headers, *only_constant}:
        raise ValueError(_("{name} is read from the file, so it cannot be a constant", name=name))
    if "policy_id" in codes:
        raise ValueError(_("policy_id cannot have codes"))
    _share_frequency_codes(codes, [headers, *(rule.columns for rule in rules)])
    return Mapping(
        columns={name: given[0] for name, given in headers.items()},
        codes=codes,
        constants=constants,
        item_parts=headers.get("item", [])[1:],
        others=others,
        other_codes={plain(header): codes for header, codes in lists.items()},
        units=_units(document),
        reading=_reading(document, location),
        rules=rules,
        strict=strict,
    )


def _share_frequency_codes(
    codes: dict[str, dict[str, str]], sections: list[dict[str, list[str]]]
) -> None:
    """A header that gives both frequencies needs its codes only once."""
    premium, payment = ({h for s in sections for h in s.get(name, ())} for name in FREQUENCIES)
    if premium & payment and len(given := codes.keys() & FREQUENCIES) == 1:
        codes |= dict.fromkeys(FREQUENCIES, codes[given.pop()])


def _rule_tables(document: dict[str, Any]) -> list[Any]:
    if not isinstance(rules := document.get("rules", []), list):
        raise ValueError(_("each rule must start with [[rules]], in double brackets"))
    return rules


def _numbered_rule(table: Any, number: int) -> Rule:
    if not isinstance(table, dict):
        raise ValueError(_("each rule must start with [[rules]], in double brackets"))
    try:
        return _rule(table)
    except ValueError as error:
        raise ValueError(joined(": ", [_("rule {number}", number=number), str(error)])) from None


def _rule(table: dict[str, Any]) -> Rule:
    for key in table.keys() - _RULE_KEYS:
        raise ValueError(
            _(
                "unknown key {key}; {advice}",
                key=shown(key),
                advice=suggest(key, _RULE_KEYS),
            )
        )
    when = {
        header: _as_list(codes) for header, codes in _table(table, "when", in_rule=True).items()
    }
    are_codes = all(
        codes and all(isinstance(c, str | int) for c in codes) for codes in when.values()
    )
    if not when or not are_codes:
        raise ValueError(_('when must give headers and codes, as in { RAMO = ["A", "B"] }'))
    if not isinstance(reason := table.get("leave_out"), str | None):
        raise ValueError(_("leave_out must be the reason, in quotes"))
    headers, constants = _headers(table, in_rule=True), _constants(table, in_rule=True)
    if not headers and not constants and reason is None:
        raise ValueError(_("it does nothing; give it columns, constants or leave_out"))
    if "policy_id" in (*headers, *constants):
        raise ValueError(_("policy_id is read alike in every row, under [columns]"))
    for name in [name for name in constants if headers.get(name)]:
        raise ValueError(
            _(
                "{name} is read from the file, so it cannot be a constant",
                name=name,
            )
        )
    return Rule(
        when={header: [plain(str(code)) for code in codes] for header, codes in when.items()},
        columns={name: given for name, given in headers.items() if given},
        constants={name: "" for name, given in headers.items() if not given} | constants,
        leave_out=reason,
    )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _table(document: dict[str, Any], name: str, in_rule: bool = False) -> dict[str, Any]:
    if not isinstance(section := document.get(name, {}), dict):
        form = f"{name} = {{ ... }}" if in_rule else f"[{name}]"
        raise ValueError(_("{name} must be a section: {form}", name=name, form=form))
    return section


def _by_column(document: dict[str, Any], name: str, in_rule: bool = False) -> dict[str, Any]:
    for column in (section := _table(document, name, in_rule)):
        if not inputs_among([column]):
            raise _no_key(name, column, COLUMNS)
    return section


def _not_among(key: str, value: object, known: Iterable[str]) -> ValueError:
    advice = suggest(str(value), known)
    return ValueError(_("{key} is {value!r}; {advice}", key=key, value=value, advice=advice))


def _no_key(section: str, key: str, known: Iterable[str]) -> ValueError:
    advice = suggest(key, known)
    return ValueError(
        _("[{section}] has no key {key}; {advice}", section=section, key=shown(key), advice=advice)
    )


def _headers(document: dict[str, Any], in_rule: bool = False) -> dict[str, list[str]]:
    """The headers of each column: one, none for "", or several for `item`."""
    headers = {}
    for name, given in _by_column(document, "columns", in_rule).items():
        several = _as_list(given) if name == "item" else [given]
        if not all(isinstance(header, str) for header in several):
            raise ValueError(_("columns.{name} must be a header in quotes", name=name))
        headers[name] = list(filter(None, several))
    return headers


def _constants(document: dict[str, Any], in_rule: bool = False) -> dict[str, str]:
    given = _by_column(document, "constants", in_rule).items()
    return {n: _text(column_named(n), value, f"constants.{n}") for n, value in given}


def _units(document: dict[str, Any]) -> dict[str, str]:
    for name, unit in (units := _by_column(document, "units")).items():
        if column_named(name).kind != "rate" and name != "mortality_factor":
            raise ValueError(_("units.{name}: only a column of rates has a unit", name=name))
        if unit not in UNITS:
            raise _not_among(f"units.{name}", unit, UNITS)
    return units


def _reading(document: dict[str, Any], location: Location) -> dict[str, Any]:
    for key in (given := _table(document, "reading")).keys() - READING_KEYS:
        raise _no_key("reading", key, READING_KEYS)
    place = _("mapping {file}: {error}", file=location, error="[reading]")
    return ReadOptions.parse(given, place).model_dump(include=set(given))


def _codes(column: Column, table: Any) -> dict[str, str]:
    if not isinstance(table, dict):
        raise ValueError(_("codes.{name} must be a section: [codes.{name}]", name=column.name))
    codes: dict[str, str] = {}
    for code, value in table.items():
        text = _text(column, value, f"codes.{column.name}.{code}")
        if codes.setdefault(plain(code), text) != text:
            raise ValueError(
                _(
                    "codes.{name} has {code} twice: case does not count",
                    name=column.name,
                    code=shown(code),
                )
            )
    return codes


def _text(column: Column, value: Any, place: str) -> str:
    if value == "":
        return ""
    if column.kind == "date":
        if not isinstance(value, date):
            raise ValueError(
                _("{place} must be a date without quotes, such as 2020-12-31", place=place)
            )
        return value.isoformat()
    if column.kind == "text":
        if not isinstance(value, str):
            raise ValueError(_("{place} must be a name in quotes", place=place))
        return value
    word = vocabulary.key(str(value))
    if column.kind == "choice":
        word = SEX_WORDS.get(word, word)
        if word not in vocabulary.CHOICES[column.name]:
            raise _not_among(place, value, column.choices)
        if column.name == "in_force" and word in vocabulary.PAID_UP:
            return word
        meaning = vocabulary.CHOICES[column.name][word]
        return SEX_WORDS.get(meaning.lower(), meaning)  # M and F depend on the file
    if word in vocabulary.COUNT_WORDS.get(column.name, ()):
        return word
    if type(value) not in (int, float) or not abs(value) < 1e300:
        raise ValueError(_("{place} must be a number without quotes", place=place))
    return percentage(value) if column.kind == "rate" else f"{STORED}{value!r}"


def percentage(rate: float) -> str:
    """A stored rate with its % sign, so that `--percent` does not divide it again."""
    return f"{STORED}{Decimal(repr(rate)).scaleb(2):f}%"


def constants_as_shown(constants: dict[str, str]) -> dict[str, str]:
    return {name: text.removeprefix(STORED) or EMPTY for name, text in constants.items()}
