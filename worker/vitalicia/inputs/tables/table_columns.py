"""Which columns of someone else's table hold the ages, and each sex's rates."""

import re

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.parsing.cells import plain, shown
from vitalicia.inputs.parsing.vocabulary import words

_KINDS = {
    "other": "rec recargo recargos loading p px py d dx dy e ex ey mx mu tx nx cx esperanza",
    "improvement": "λ λx λy lambda lambdax fac factor mejora improvement",
    "rate": "q qx qy 1000q 1000qx mortalidad mortality probabilidad probability tasa rate",
    "survivors": "l lx ly supervivientes survivors",
    "age": "age ages edad edades x",
    "year": "year ano anno",
}
_SEXES = {
    "male": "male males men man h v hombre hombres varon varones masculino",
    "female": "female females women woman f mujer mujeres femenino qy ly λy",
}
_SELECT = re.compile(r"\[x\]|\bselect|\bdurat?i?on\b|\bduracion\b")


class TableColumns:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.words = [set(words(header)) for header in grid.headers]
        self.kinds = [_first_named(_KINDS, found) for found in self.words]
        self.sexes = [_first_named(_SEXES, found) for found in self.words]
        self.used: set[int] = set()
        for header in grid.headers:
            if _SELECT.search(plain(header)):
                raise InputError(
                    f"{grid.source} seems to be a select table ({shown(header)}), with rates by "
                    "age and duration; select tables are not supported"
                )
        # M is the sex that the other columns leave.
        if len(named := set(filter(None, self.sexes))) == 1:
            (other,) = _SEXES.keys() - named
            pairs = zip(self.sexes, self.words, strict=True)
            self.sexes = [sex or (other if "m" in found else None) for sex, found in pairs]

    def age(self, given: str | None) -> int | None:
        return self._one(self._of_kind("age"), given, "the age", "--age-column")

    def year(self) -> int | None:
        return self._one(self._of_kind("year")[:1], None, "the year", "")

    def values(self, sex: str, given: str | None, alone: bool) -> int:
        """The rates or survivors of a sex; `alone` if the grid is all about that sex."""
        unnamed = [i for i in self._of_kind(None) if self.grid.headers[i] and i not in self.used]
        kinds = (self._of_kind("rate"), self._of_kind("survivors"), unnamed)
        found = next(filter(None, (self._of_sex(columns, sex, alone) for columns in kinds)), [])
        column = self._one(found, given, f"the {sex} rates", f"--{sex}-column")
        if column is None:
            raise InputError(
                f"{self.grid.source}: no header among {self.grid.listing} names the {sex} rates. "
                "Pass --male-column and --female-column; or, for a table of one sex, "
                "--female-file, --male-sheet and --female-sheet, or --both-sexes"
            )
        return column

    def improvement(self, sex: str, given: str | None, alone: bool) -> int | None:
        columns = self._of_kind("improvement")
        # Factors that name no sex are asked about, never dropped.
        found = self._of_sex(columns, sex, alone)
        if columns and not found and given is None:
            raise self._doubt(columns, f"the {sex} improvement", f"--{sex}-improvement-column")
        return self._one(found, given, f"the {sex} improvement", f"--{sex}-improvement-column")

    def unused(self) -> list[str]:
        return [name for i, name in enumerate(self.grid.headers) if name and i not in self.used]

    def _of_kind(self, kind: str | None) -> list[int]:
        return [index for index, found in enumerate(self.kinds) if found == kind]

    def _of_sex(self, columns: list[int], sex: str, alone: bool) -> list[int]:
        own = [index for index in columns if self.sexes[index] == sex]
        return columns if alone and not own else own

    def _one(self, found: list[int], given: str | None, what: str, flag: str) -> int | None:
        headers = self.grid.headers
        if given is not None:
            found = [i for i, header in enumerate(headers) if plain(header) == plain(given)]
            if not found and given in map(str, range(1, len(headers) + 1)):
                found = [int(given) - 1]
            if not found:
                choices = suggest(given, filter(None, headers))
                raise InputError(f"{self.grid.source} has no column {shown(given)}; {choices}")
        if len(found) > 1:
            raise self._doubt(found, what, flag)
        self.used.update(found)
        return found[0] if found else None

    def _doubt(self, columns: list[int], what: str, flag: str) -> InputError:
        names = ", ".join(shown(self.grid.headers[index]) for index in columns[:20])
        return InputError(
            f"{self.grid.source}: {what} could be in {names}; "
            f"pass {flag} with the column's header, or its position from 1"
        )


def _first_named(meanings: dict[str, str], found: set[str]) -> str | None:
    return next((name for name, line in meanings.items() if found & set(line.split())), None)
