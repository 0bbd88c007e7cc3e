"""Matches a file's headers to the columns of a portfolio."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from vitalicia.errors import InputError, suggest
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import cover_words, header_words, vocabulary
from vitalicia.inputs.parsing.cells import CARRIED, LINE, ROW_FAULT, SPACES, STORED, plain, shown
from vitalicia.inputs.parsing.neutral import ways_to_give
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.language import _, in_words, joined, untranslated
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import (
    COLUMNS,
    COVER_PREFIX,
    column_named,
    cover_column,
    inputs_among,
)
from vitalicia.schemas.reading import ReadOptions

NEARLY = 0.85
_UNITS = frozenset(("eur", "euros", "anos", "years", "pct"))
_BY_RANK = (header_words.OWN_HEADERS, header_words.HEADERS, header_words.LAST_RESORT_HEADERS)
_TENTATIVE_BY_RANK = (header_words.TENTATIVE_OWN_HEADERS, header_words.TENTATIVE_HEADERS)
_SPELLINGS = header_words.HEADERS | header_words.OWN_HEADERS
_TENTATIVE_SPELLINGS = header_words.TENTATIVE_HEADERS | header_words.TENTATIVE_OWN_HEADERS
_PERCENT = r"%|\b(?:pct|porcentaje|por ciento)\b"
# A unit that a header may name, how it does so, and the kinds of column that can be in it.
_STATED_UNITS = (
    ("per cent", _PERCENT, ("rate", "number")),
    ("per mille", "‰", ()),
    ("euros", r"€|\beur(?:os)?$", ("amount",)),
    ("years", r"\b(?:anos|years)\)?$", ("count",)),
)


class Candidate(NamedTuple):
    """A header that gives the column `name` if its cells agree. Rank 0 is our own name."""

    rank: int
    name: str
    header: str


@dataclass
class Headers:
    """The headers to read, and those `carried` to the results, as all `tentative` ones are."""

    columns: dict[str, str] = field(default_factory=dict)
    tentative: list[Candidate] = field(default_factory=list)
    carried: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # carried, and not confirmed by --extra
    warnings: list[str] = field(default_factory=list)

    def pairs(self) -> list[tuple[str, str]]:
        """The column's name and the header, for every header that may be read."""
        return [*self.columns.items(), *((name, header) for __, name, header in self.tentative)]

    def given(self, mapping: Mapping) -> set[str]:
        """Our names of the columns that a header or a constant gives."""
        return {*mapping.constants, *(name for name, __ in self.pairs())}

    def leave_unread(self, candidate: Candidate, why: str) -> None:
        self.tentative.remove(candidate)
        warning = _(
            "The column {header} is carried into the results but not read as {name}: {why}. If it "
            "is something else, {--extra:{header}} says so.",
            header=shown(candidate.header),
            name=candidate.name,
            why=why,
        )
        self.warnings.append(warning)


def recognise(header: str) -> tuple[int, str] | None:
    """How well a header names one of our columns (0 is best), and which."""
    return _looked_up(vocabulary.words(header), _BY_RANK)


def recognise_tentative(header: str) -> tuple[int, str] | None:
    words = [header_words.ABBREVIATIONS.get(word, word) for word in vocabulary.words(header)]
    return _looked_up(words, _TENTATIVE_BY_RANK)


def _looked_up(words: list[str], by_rank: Sequence[dict[str, str]]) -> tuple[int, str] | None:
    keys = ["".join(words)]
    if words and words[-1] in _UNITS:
        keys.append("".join(words[:-1]))
    for key in keys:
        for rank, names in enumerate(by_rank):
            if key in names:
                return rank, names[key]
    return None


def is_word_for(word: str, name: str, header: str) -> bool:
    """Whether the value of a flag such as --percent means this column."""
    known = recognise(word) or recognise_tentative(word)
    return plain(word) == plain(header) or (known is not None and known[1] == name)


def says_percent(header: str) -> bool:
    return bool(re.search(_PERCENT, plain(header).replace("_", " ")))


def _other_unit(header: str, name: str) -> str | None:
    """What is wrong, if a header such as `Capital (%)` states a unit that cannot be right."""
    kind, text = column_named(name).kind, plain(header).replace("_", " ")
    for unit, pattern, kinds in _STATED_UNITS if kind not in ("choice", "text") else ():
        is_months = unit == "years" and name.endswith("_months")
        if re.search(pattern, text) and (kind not in kinds or is_months):
            return _(
                "its header says {unit}, which is not the unit of {name}",
                unit=in_words(unit),
                name=name,
            )
    return None


def count_known(row: Sequence[str], mapping: Mapping) -> int:
    """How many different cells of a row are known or mapped headers."""
    mapped = {plain(header) for header in mapping.columns.values()}
    short = {cell for cell in row[: limits.COLUMNS] if len(cell) < 200}
    return sum(plain(cell) in mapped or recognise(cell) is not None for cell in short)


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
        name = name.replace(CARRIED, "_carried_")
        while name in names or name in (LINE, ROW_FAULT):
            name = f"{name} ({position + 1})"
        names[name] = None
    return list(names)


def match(
    names: Sequence[str], mapping: Mapping, options: ReadOptions, basis: Basis, source: object
) -> Headers:
    """Assign the headers, or stop where a column is missing, doubled or perhaps misspelt."""
    confirmed = {
        find(header, names, untranslated("{source}: {--extra}", source=source))
        for header in options.extra
    }
    columns = {
        name: find(header, names, f"{source}: the mapping's columns.{name}")
        for name, header in mapping.columns.items()
    }
    free = [name for name in names if name not in confirmed and name not in columns.values()]
    undefined = {name: columns.pop(name) for name in list(columns) if _lacks_cover(name, basis)}
    for name, ranked in _candidates(free).items():
        if name in mapping.constants and ranked[0][0] < len(_BY_RANK) - 1:
            raise InputError(
                untranslated(
                    "{source}: {name} is both a constant of the mapping and the column {header}; "
                    "remove the constant, or pass {--extra:{header}}",
                    source=source,
                    name=name,
                    header=shown(ranked[0][1]),
                )
            )
        if name not in columns and name not in mapping.constants:
            columns[name] = _best(name, ranked, source)
    matched = Headers(columns, carried=[name for name in names if name not in columns.values()])
    matched.warnings += [_undefined_cover(header, name) for name, header in undefined.items()]
    _add_tentative(matched, free, mapping, options, basis)
    matched.columns = {name: columns[name] for name in inputs_among(columns)}
    for header in matched.unknown:
        matched.warnings += _check_extra(header, matched.given(mapping), source)
    check_complete(matched, mapping, names, source)
    return matched


def _lacks_cover(name: str, basis: Basis) -> bool:
    return name.startswith(COVER_PREFIX) and name not in map(cover_column, basis.covers)


def _undefined_cover(header: str, name: str) -> str:
    return _(
        "The column {header} is carried into the results but not read, since the basis has no "
        "[covers.{cover}]. That cover's claims are not valued, so the reserves are too low if the "
        "premium pays for it. If the column is something else, {--extra:{header}} says so.",
        header=shown(header),
        cover=name.removeprefix(COVER_PREFIX),
    )


def _best(name: str, ranked: list[tuple[int, str]], source: object) -> str:
    best = [header for rank, header in ranked if rank == ranked[0][0]]
    header, *others = [header for header in best if not recognise_tentative(header)] or best
    if others:
        raise InputError(
            untranslated(
                "{source}: both {header} and {other} could be {name}; pass the one that is "
                "not with {--extra}",
                source=source,
                header=shown(header),
                other=shown(others[0]),
                name=name,
            )
        )
    if unit := _other_unit(header, name):
        fault = _(
            "{source}: {header} looks like {name}, but {unit}. If its cells are right as they "
            "stand, list it in a {--mapping} file; otherwise convert them, or pass "
            "{--extra:{header}}",
            source=source,
            header=shown(header),
            name=name,
            unit=unit,
        )
        raise InputError(fault)
    return header


def _add_tentative(
    matched: Headers, free: list[str], mapping: Mapping, options: ReadOptions, basis: Basis
) -> None:
    candidates = []
    for header in free:
        repeated = re.fullmatch(r"(.+) \(\d+\)", header)  # as `unique_names` tells twins apart
        known = recognise_tentative(repeated[1] if repeated and repeated[1] in free else header)
        cover = cover_words.cover_in_header(header, basis.covers)
        if cover and header in matched.carried and (not known or cover in basis.covers):
            known = int(header != cover_column(cover)), cover_column(cover)
        if known and _lacks_cover(known[1], basis):
            matched.warnings.append(_undefined_cover(header, known[1]))
        elif known:
            candidates.append(Candidate(*known, header))
        elif header in matched.carried:
            matched.unknown.append(header)
    given = {*matched.columns, *mapping.constants}
    has_current = "current_benefit" in given | {candidate.name for candidate in candidates}
    for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
        __, name, header = candidate
        # Beside `Renta actual`, `Capital fallecimiento` is also the annuities' death benefit.
        if header not in matched.carried and not (name == "death_benefit" and has_current):
            continue
        matched.tentative.append(candidate)
        flagged = any(is_word_for(w, name, header) for w in (*options.percent, *options.fraction))
        if name in given:
            matched.leave_unread(candidate, _("{name} is given elsewhere", name=name))
        elif unit := _other_unit(header, name):
            matched.leave_unread(candidate, unit)
        elif (flagged or name in mapping.codes) and [c.name for c in candidates].count(name) == 1:
            matched.columns[name] = matched.tentative.pop().header  # a flag or a code confirms it


def find(header: str, names: Sequence[str], place: str) -> str:
    """The file's spelling of a header that the user named."""
    if header in names:
        return header
    if len(alike := [name for name in names if plain(name) == plain(header)]) == 1:
        return alike[0]
    fault = f"there is no column {shown(header)}; {suggest(header, names[:60])}"
    raise InputError(joined(": ", [place, fault]))


def _candidates(headers: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        if known := recognise(header):
            candidates.setdefault(known[1], []).append((known[0], header))
    return {name: sorted(ranked, key=lambda pair: pair[0]) for name, ranked in candidates.items()}


def _check_extra(header: str, settled: set[str], source: object) -> list[str]:
    """Stop or warn if an unknown header may be a misspelt or ambiguous name of a column."""
    words = vocabulary.words(header[:200])
    key = "".join(words)
    alike = [
        _SPELLINGS[close]
        for spelling in (key, "".join(reversed(words)))
        for close in get_close_matches(spelling, _SPELLINGS, n=1, cutoff=NEARLY)
    ][:1]
    if not alike and header.rstrip().endswith(".") and len(key) > 4:  # an abbreviation
        alike = list(dict.fromkeys(n for word, n in _SPELLINGS.items() if word.startswith(key)))
    ambiguous = [name for name, keys in header_words.AMBIGUOUS_HEADERS.items() if key in keys]
    if absent := [name for name in ambiguous or alike if name not in settled]:
        raise InputError(
            untranslated(
                "{source}: is the column {header} meant to be {absent}? If so, rename it or list "
                "it in a {--mapping} file; if not, pass {--extra:{header}}",
                source=source,
                header=shown(header),
                absent=" or ".join(absent),
            )
        )
    if (needed := header_words.UNUSED_DATES.get(key)) and needed not in settled:
        return [
            _(
                "The column {header} is not read, and no column gives {needed}.",
                header=shown(header),
                needed=needed,
            )
        ]
    # Only a warning here: a portfolio may always have had such a column of its own.
    for close in () if alike else get_close_matches(key, _TENTATIVE_SPELLINGS, 1, NEARLY + 0.03):
        if (name := _TENTATIVE_SPELLINGS[close]) not in settled:
            return [
                _(
                    "The column {header} resembles {name} but is only carried into the results. To "
                    "have it read, rename it or list it in a {--mapping} file.",
                    header=shown(header),
                    name=name,
                )
            ]
    return [
        _(
            "The column {header} resembles {name} but is only carried into the results, "
            "since {name} is given elsewhere.",
            header=shown(header),
            name=name,
        )
        for name in alike
    ]


def check_complete(
    matched: Headers, mapping: Mapping, names: Collection[str], source: object
) -> None:
    settled = matched.given(mapping)
    required = [name for name, column in COLUMNS.items() if column.required]
    if missing := [name for name in required if settled.isdisjoint(ways_to_give(name))]:
        raise InputError(
            untranslated(
                "{source} has no column for {missing}. Its headers are {headers}; a {--mapping} "
                "file can name yours{why_unread}",
                source=source,
                missing=", ".join(missing),
                headers=", ".join(map(shown, list(names)[:40])) or "missing",
                why_unread=_why_unread(
                    matched, [way for name in missing for way in ways_to_give(name)]
                ),
            )
        )
    for name in mapping.codes.keys() - settled:
        raise InputError(
            f"{source} has no column for {name}, which has codes in the mapping"
            + _why_unread(matched, [name])
        )


def _why_unread(matched: Headers, names: list[str]) -> str:
    reasons = [text for text in matched.warnings if any(f"read as {n}:" in text for n in names)]
    return joined(" ", [".", *reasons]) if reasons else ""
