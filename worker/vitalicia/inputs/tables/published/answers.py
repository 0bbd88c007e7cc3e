"""What the user said about a published table, and what the import says back."""

from dataclasses import dataclass, field
from typing import Literal

from vitalicia.errors import InputError
from vitalicia.schemas.reading import DecimalMark
from vitalicia.storage import Location


@dataclass(frozen=True)
class Place:
    """Where one sex's figures are, as far as the user said."""

    file: Location
    sheet: str | None = None
    column: str | None = None
    improvement_column: str | None = None


@dataclass
class Answers:
    """The flags of `tables import`; None leaves the matter to the file."""

    male: Place
    female: Place | None  # None takes the one set of rates for both sexes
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

    def ask(self, doubt: str, remedy: str) -> None:
        """Reading goes on, so that one message can name every flag that is needed."""
        self.questions.append((doubt, remedy))

    def settle(self) -> None:
        doubts: dict[str, str] = {}
        for doubt, remedy in self.questions:
            doubts.setdefault(remedy, doubt)  # the second sex's doubt would only repeat it
        if doubts:
            raise InputError(". ".join(f"{doubt}; {remedy}" for remedy, doubt in doubts.items()))


def _add(texts: list[str], text: str) -> None:
    if text not in texts:
        texts.append(text)
