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

from vitalicia.errors import InputError, suggest
from vitalicia.language import Message, Rank, joined, rank_of, ranked

_PLAINER = {
    "Datetimes provided to dates": "must be a date such as 2025-12-31",
    "String should match pattern '^[A-Za-z0-9]": "must be a short name of unaccented letters, "
    "digits, - and _, starting with a letter or digit",
}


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
                raise ValueError(f"unknown key {key!r}; {suggest(str(key), cls.model_fields)}")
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

    def plainly(text: str) -> str:
        text = next((plain for start, plain in _PLAINER.items() if text.startswith(start)), text)
        return f"{key}: {text[:1].lower()}{text[1:]}" if key else text

    is_ours = fault["type"] == "value_error"
    message = Message.of(fault["ctx"]["error"] if is_ours else fault["msg"])
    return Message(plainly(message), plainly(message.for_python))
