"""Which of a file's headers are which of our columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import vocabulary
from vitalicia.inputs.parsing.cells import LINE, ROW_FAULT, SPACES, STORED, plain, shown
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.schemas.columns import COLUMNS

NEARLY = 0.85
_UNITS = frozenset(("eur", "euros", "anos", "years", "pct"))
_BY_RANK = (vocabulary.OWN_HEADERS, vocabulary.HEADERS, vocabulary.LAST_RESORT_HEADERS)
_SPELLINGS = vocabulary.HEADERS | vocabulary.OWN_HEADERS


@dataclass
class Headers:
    columns: dict[str, str] = field(default_factory=dict)
    extra: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def recognise(header: str) -> tuple[int, str] | None:
    """How well a header names one of our columns (0 is best), and which."""
    words = vocabulary.words(header)
    keys = ["".join(words)]
    if words and words[-1] in _UNITS:
        keys.append("".join(words[:-1]))
    for key in keys:
        for rank, names in enumerate(_BY_RANK):
            if key in names:
                return rank, names[key]
    return None


def count_known(row: Sequence[str], mapping: Mapping) -> int:
    """How many different headers that we know a row has."""
    mapped = {plain(header) for header in mapping.columns.values()}
    short = {cell for cell in row[: limits.COLUMNS] if len(cell) < 200}
    return sum(plain(cell) in mapped or recognise(cell) is not None for cell in short)


def ways_to_give(name: str) -> list[str]:
    """A required column, and those that may stand in for it."""
    others = [COLUMNS[name].alternative, "account_value" if name == "benefit" else None]
    return [name, *filter(None, others)]


def unnamed(position: int) -> str:
    return f"column_{position + 1}"


def unique_names(row: Sequence[str], source: object) -> list[str]:
    """A name for each cell of a header row; only columns that are not ours may repeat."""
    limits.check(len(row), limits.COLUMNS, source, "columns")
    names: dict[str, None] = {}
    for position, cell in enumerate(row):
        name = cell.removeprefix(STORED).strip(SPACES) or unnamed(position)
        if name in names and recognise(name):
            raise InputError(f"{source} has two columns called {shown(name)}; rename or remove one")
        while name in names or name in (LINE, ROW_FAULT):
            name = f"{name} ({position + 1})"
        names[name] = None
    return list(names)


def match(names: Sequence[str], mapping: Mapping, extra: Sequence[str], source: object) -> Headers:
    """Assign the headers, or stop where a column is missing, doubled or perhaps misspelt."""
    confirmed = {find(header, names, f"{source}: --extra") for header in extra}
    columns = {
        name: find(header, names, f"{source}: the mapping's columns.{name}")
        for name, header in mapping.columns.items()
    }
    free = [name for name in names if name not in confirmed and name not in columns.values()]
    found = Headers()
    for name, ranked in _candidates(free).items():
        (rank, header), *others = ranked
        if name in mapping.constants and rank < len(_BY_RANK) - 1:
            raise InputError(
                f"{source}: {name} is both a constant of the mapping and the column "
                f"{shown(header)}; remove the constant, or pass --extra {shown(header)}"
            )
        if name in columns or name in mapping.constants:
            continue
        if others and others[0][0] == rank:
            raise InputError(
                f"{source}: both {shown(header)} and {shown(others[0][1])} could be {name}; "
                "pass the one that is not with --extra"
            )
        columns[name] = header
    found.columns = {name: columns[name] for name in COLUMNS if name in columns}
    found.extra = [name for name in names if name not in columns.values()]
    settled = {*columns, *mapping.constants}
    for header in found.extra:
        if header not in confirmed:
            found.warnings += _check_extra(header, settled, source)
    _check_complete(settled, mapping, names, source)
    return found


def find(header: str, names: Sequence[str], place: str) -> str:
    """The file's spelling of a header that the user named."""
    if header in names:
        return header
    if len(alike := [name for name in names if plain(name) == plain(header)]) == 1:
        return alike[0]
    raise InputError(f"{place}: there is no column {shown(header)}; {suggest(header, names[:60])}")


def _candidates(headers: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        if known := recognise(header):
            candidates.setdefault(known[1], []).append((known[0], header))
    return {name: sorted(ranked, key=lambda pair: pair[0]) for name, ranked in candidates.items()}


def _check_extra(header: str, settled: set[str], source: object) -> list[str]:
    words = vocabulary.words(header[:200])
    key = "".join(words)
    alike = [
        _SPELLINGS[close]
        for spelling in (key, "".join(reversed(words)))
        for close in get_close_matches(spelling, _SPELLINGS, n=1, cutoff=NEARLY)
    ][:1]
    if not alike and header.rstrip().endswith(".") and len(key) > 4:  # an abbreviation
        alike = list(dict.fromkeys(n for word, n in _SPELLINGS.items() if word.startswith(key)))
    doubtful = [name for name, keys in vocabulary.DOUBTFUL_HEADERS.items() if key in keys]
    if absent := [name for name in doubtful or alike if name not in settled]:
        raise InputError(
            f"{source}: is the column {shown(header)} meant to be {' or '.join(absent)}? If so, "
            f"rename it or list it in a --mapping file; if not, pass --extra {shown(header)}"
        )
    if (needed := vocabulary.UNUSED_DATES.get(key)) and needed not in settled:
        return [f"The column {shown(header)} is not read, and no column gives {needed}."]
    return [
        f"The column {shown(header)} resembles {name} but is only carried into the results, "
        f"since {name} is given elsewhere."
        for name in alike
    ]


def _check_complete(
    settled: set[str], mapping: Mapping, names: Sequence[str], source: object
) -> None:
    required = [name for name, column in COLUMNS.items() if column.required]
    if missing := [name for name in required if settled.isdisjoint(ways_to_give(name))]:
        raise InputError(
            f"{source} has no column for {', '.join(missing)}. Its headers are "
            f"{', '.join(map(shown, names[:40])) or 'missing'}; a --mapping file can name yours"
        )
    for name in mapping.codes.keys() - settled:
        raise InputError(f"{source} has no column for {name}, which has codes in the mapping")
