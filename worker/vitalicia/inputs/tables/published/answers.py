"""The flags of `tables import`, and the notes, warnings and questions that it gathers."""

from dataclasses import dataclass, field
from typing import Literal

from vitalicia.errors import InputError
from vitalicia.language import joined
from vitalicia.schemas.reading import DecimalMark
from vitalicia.storage import Location


@dataclass(frozen=True)
class SexInput:
    """The file, sheet and columns of one sex's figures, as far as the user named them."""

    file: Location
    sheet: str | None = None
    column: str | None = None
    improvement_column: str | None = None


@dataclass
class Answers:
    """The flags of `tables import`. Where one is None, the import infers it from the file."""

    male: SexInput
    female: SexInput | None  # None takes the one set of rates for both sexes
    age_column: str | None = None
    first_age: int | None = None
    unit: str | None = None
    decimal: DecimalMark | None = None
    last_age: int | None = None
    only: tuple[str, ...] = ()
    rates: Literal["q", "m", "p"] | None = None
    year: int | None = None
    years_are: Literal["calendar", "birth"] | None = None
    select_ages: Literal["issue", "attained"] | None = None
    improvement: str | None = None
    improvement_unit: Literal["fraction", "percent"] | None = None

    notes: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)
    questions: list[tuple[str, str]] = field(default_factory=list, init=False)

    def note(self, text: str) -> None:
        _add(self.notes, text)

    def warn(self, text: str) -> None:
        _add(self.warnings, text)

    def ask(self, question: str, remedy: str) -> None:
        """Keep a question for later, so that one message can name every flag that is needed."""
        self.questions.append((question, remedy))

    def raise_questions(self) -> None:
        by_remedy: dict[str, str] = {}
        for question, remedy in self.questions:
            by_remedy.setdefault(remedy, question)  # the second sex's question would only repeat it
        if asked := [joined("; ", [question, remedy]) for remedy, question in by_remedy.items()]:
            raise InputError(joined(". ", asked))


def _add(texts: list[str], text: str) -> None:
    if text not in texts:
        texts.append(text)
