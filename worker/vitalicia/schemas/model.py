"""The base of every model, and its validation errors in plain words."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from vitalicia.errors import InputError
from vitalicia.language import (
    N_,
    Message,
    Rank,
    _,
    current_language,
    joined,
    rank_of,
    ranked,
    suggest,
)

# Pydantic writes English only. Other languages get these, by the type of the fault.
_FAULTS = {
    "missing": N_("is required"),
    "bool_type": N_("must be true or false, without quotes"),
    "bool_parsing": N_("must be true or false, without quotes"),
    "int_type": N_("must be a whole number, without quotes"),
    "int_parsing": N_("must be a whole number, without quotes"),
    "int_from_float": N_("must be a whole number, without quotes"),
    "float_type": N_("must be a number such as 0.025, without quotes"),
    "float_parsing": N_("must be a number such as 0.025, without quotes"),
    "finite_number": N_("must be a finite number"),
    "greater_than": N_("must be above {gt}"),
    "greater_than_equal": N_("must be at least {ge}"),
    "less_than": N_("must be below {lt}"),
    "less_than_equal": N_("must be at most {le}"),
    "string_type": N_("must be a text, in quotes"),
    "string_too_short": N_("must not be empty"),
    "string_too_long": N_("must have at most {max_length} characters"),
    "string_pattern_mismatch": N_("must match the pattern {pattern}"),
    "literal_error": N_("must be {expected}"),
    "list_type": N_("must be a list, in square brackets"),
    "tuple_type": N_("must be a list, in square brackets"),
    "too_short": N_("must not be empty"),
    "too_long": N_("must have at most {max_length} items, not {actual_length}"),
    "dict_type": N_("must be a section with keys of its own"),
    "model_type": N_("must be a section with keys of its own"),
    "time_parsing": N_("must be a time of day such as 02:30"),
    "json_invalid": N_("is not valid JSON ({error})"),
}
_DATE = N_("must be a date such as 2025-12-31")
_SHORT_NAME = N_(
    "must be a short name of unaccented letters, digits, - and _, starting with a letter or digit"
)


def _stored(text: str) -> list[str]:
    return [str(text), Message.of(text).for_python, rank_of(text).name]


def _restored(text: str, for_python: str, rank: str = Rank.usual.name) -> str:
    return ranked(Rank[rank], Message(text, for_python))


# A message in a run's working files, which keeps its wordings and rank from one process to another.
StoredMessage = Annotated[
    str,
    PlainValidator(lambda given: given if isinstance(given, str) else _restored(*given)),
    PlainSerializer(_stored, when_used="json"),
]


class Model(BaseModel):
    """Immutable, and strict about keys: a misspelt setting must not pass unnoticed."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(
                    _(
                        "unknown key {key!r}; {advice}",
                        key=key,
                        advice=suggest(str(key), cls.model_fields),
                    )
                )
        return data

    @classmethod
    def parse(cls, data: Any, source: object) -> Self:
        """Validate a dict or JSON text; an error names `source` and each key at fault."""
        try:
            if isinstance(data, str | bytes):
                return cls.model_validate_json(data)
            return cls.model_validate(data)
        except ValidationError as error:
            faults = joined("; ", map(_describe, error.errors()[:5]))
            raise InputError(joined(": ", [str(source), faults])) from None

    def given_keys(self) -> dict[str, Any]:
        """The keys that were written, and not left to their defaults."""
        return {key: getattr(self, key) for key in self.model_fields_set}

    def to_json(self) -> str:
        return self.model_dump_json(indent=2) + "\n"


def _describe(fault: Mapping[str, Any]) -> Message:
    # Steps in angle brackets name the branch of a union, not a key.
    key = ".".join(str(step) for step in fault["loc"] if not str(step).startswith("<"))

    reason = _reason(fault)
    return joined(": ", [key, reason]) if key else Message.of(reason)


def _reason(fault: Mapping[str, Any]) -> str:
    kind, context, words = fault["type"], fault.get("ctx", {}), fault["msg"]
    if kind == "value_error":
        return Message.of(context["error"])
    if kind == "date_from_datetime_inexact":
        return _(_DATE)
    if context.get("pattern", "").startswith("^[A-Za-z0-9]"):
        return _(_SHORT_NAME)
    if current_language() == "en":
        return str(words[:1].lower() + words[1:] if fault["loc"] else words)
    if kind.startswith("date_"):
        return _(_DATE)
    if kind not in _FAULTS:
        return _("is not valid ({words})", words=words)
    # As they are typed in the file: with a decimal point.
    values = {name: str(value).removesuffix(".0") for name, value in context.items()}
    if "expected" in values:
        first, is_choice, last = values["expected"].rpartition(" or ")
        values["expected"] = _("{first} or {last}", first=first, last=last) if is_choice else last
    return _(_FAULTS[kind], **values)
