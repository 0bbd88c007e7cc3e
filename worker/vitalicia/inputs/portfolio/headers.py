"""Matches a file's headers to the columns of a portfolio."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import cover_words, header_words, vocabulary
from vitalicia.inputs.parsing.cells import CARRIED, LINE, ROW_FAULT, SPACES, STORED, plain, shown
from vitalicia.inputs.parsing.neutral import ways_to_give
from vitalicia.inputs.portfolio.mapping import CARRIED_ONLY, Mapping
from vitalicia.language import (
    N_,
    Message,
    Rank,
    _,
    in_words,
    joined,
    option_named,
    pgettext,
    ranked,
    suggest,
)
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import (
    COLUMNS,
    COVER_PREFIX,
    column_named,
    cover_column,
    inputs_among,
)
from vitalicia.schemas.reading import ReadOptions, Rule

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
    """What each header of a file is taken for. `tentative` ones are also `carried` to results."""

    columns: dict[str, str] = field(default_factory=dict)
    tentative: list[Candidate] = field(default_factory=list)
    carried: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # carried, and not confirmed by --extra
    listed: list[str] = field(default_factory=list)  # carried, as the mapping says
    item_parts: list[str] = field(default_factory=list)  # the headers of `item` after the first
    rules: list[Rule] = field(default_factory=list)  # with the headers as the file spells them
    warnings: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # each of which stops the run
    unread: list[tuple[str, str]] = field(default_factory=list)  # a column, and the warning of why

    def pairs(self) -> list[tuple[str, str]]:
        """The column's name and the header, for every header that may be read."""
        return [*self.columns.items(), *((name, header) for __, name, header in self.tentative)]

    def ruled_pairs(self) -> list[tuple[str, str]]:
        """The column's name and the header, for every header that a rule reads."""
        given = (
            (name, h) for r in self.rules for name, headers in r.columns.items() for h in headers
        )
        return list(dict.fromkeys(given))

    def in_use(self) -> list[str]:
        """Every header that may be read, or that a rule asks about."""
        ruled = (header for rule in self.rules for header in rule.headers)
        return list(dict.fromkeys([*(h for __, h in self.pairs()), *self.item_parts, *ruled]))

    def given(self, mapping: Mapping) -> set[str]:
        """Our names of the columns that a header or a constant gives."""
        ruled = (name for rule in self.rules for name in (*rule.columns, *rule.constants))
        return {*mapping.constants, *ruled, *(name for name, __ in self.pairs())}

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
        self.unread.append((candidate.name, warning))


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


def other_unit(header: str, name: str) -> str | None:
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
    mapped = {plain(header) for header in mapping.headers()}
    short = {cell for cell in row[: limits.COLUMNS] if len(cell) < 200}
    return sum(plain(cell) in mapped or recognise(cell) is not None for cell in short)


def unnamed(position: int) -> str:
    return f"column_{position + 1}"


def unique_names(row: Sequence[str], source: object) -> list[str]:
    """A name for each cell of a header row; only columns that are not ours may repeat."""
    limits.check(len(row), limits.COLUMNS, source, N_("columns"))
    names: dict[str, None] = {}
    for position, cell in enumerate(row):
        name = cell.removeprefix(STORED).strip(SPACES) or unnamed(position)
        if name in names and recognise(name):
            raise InputError(
                _(
                    "{source} has two columns called {name}; rename or remove one",
                    source=source,
                    name=shown(name),
                )
            )
        name = name.replace(CARRIED, "_carried_")
        while name in names or name in (LINE, ROW_FAULT):
            name = f"{name} ({position + 1})"
        names[name] = None
    return list(names)


def match(
    names: Sequence[str], mapping: Mapping, options: ReadOptions, basis: Basis, source: object
) -> Headers:
    """Assign the headers, and ask where a column is missing, doubled or perhaps misspelt."""
    matched = _as_mapped(names, mapping, source)
    place = joined(": ", [str(source), option_named("extra")])
    confirmed = {find(header, names, place) for header in options.extra}
    columns, named = matched.columns, {*matched.in_use(), *matched.listed, *confirmed}
    taken = {*columns.values(), *matched.item_parts, *matched.listed, *confirmed}
    free = [name for name in names if name not in taken]
    for name, header in [*columns.items(), *matched.ruled_pairs()]:
        if _lacks_cover(name, basis):
            matched.warnings.append(_undefined_cover(header, name))
            columns.pop(name, None)
    guessed = [] if mapping.strict else free
    for name, ranked_headers in _candidates(guessed).items():
        _add_recognised(matched, name, ranked_headers, mapping, source)
    parts = [columns["item"], *matched.item_parts] if matched.item_parts else []
    matched.carried = [name for name in names if name not in columns.values() or name in parts]
    _add_tentative(matched, guessed, mapping, options, basis)
    matched.columns = {name: columns[name] for name in inputs_among(columns)}
    matched.unknown = [h for h in (free if mapping.strict else matched.unknown) if h not in named]
    matched.listed = [header for header in matched.listed if header not in matched.in_use()]
    if mapping.strict and matched.unknown:
        warning = _(
            "The mapping is strict and does not list these columns, so they are only carried into "
            "the results: {headers}. Add each under [columns] or [other_columns].",
            headers=", ".join(map(shown, matched.unknown)),
        )
        matched.warnings.append(ranked(Rank.serious, warning))
    for header in [] if mapping.strict else matched.unknown:
        _check_unknown(header, matched, matched.given(mapping), source)
    return matched


def _as_mapped(names: Sequence[str], mapping: Mapping, source: object) -> Headers:
    """What the mapping says, with its headers as the file spells them."""
    faults: list[str] = []

    def spelt(header: str, key: str) -> str:
        try:
            return find(header, names, _("{source}: the mapping's {key}", source=source, key=key))
        except InputError as error:
            faults.append(Message.of(error))
            return header

    def of_rule(rule: Rule, place: str) -> Rule:
        when = {spelt(header, place): codes for header, codes in rule.when.items()}
        columns = {n: [spelt(h, place) for h in given] for n, given in rule.columns.items()}
        return rule.model_copy(update={"when": when, "columns": columns})

    carried = {plain(header) for header, name in mapping.others.items() if name == CARRIED_ONLY}
    matched = Headers(
        columns={name: spelt(h, f"columns.{name}") for name, h in mapping.columns.items()},
        item_parts=[spelt(header, "columns.item") for header in mapping.item_parts],
        rules=[
            of_rule(rule, _("rule {number}", number=number))
            for number, rule in enumerate(mapping.rules, 1)
        ],
        listed=[name for name in names if plain(name) in carried],
    )
    if faults:
        raise InputError(joined("\n", faults))
    return matched


def _add_recognised(
    matched: Headers, name: str, headers: list[tuple[int, str]], mapping: Mapping, source: object
) -> None:
    """Read a column from the best of the headers that name it, unless the mapping gives it."""
    rank, header = headers[0]
    if name in mapping.constants and rank < len(_BY_RANK) - 1:
        question = _(
            "{source}: {name} is both a constant of the mapping and the column {header}; "
            "remove the constant, or pass {--extra:{header}}",
            source=source,
            name=name,
            header=shown(header),
        )
        matched.questions.append(question)
    elif name not in matched.columns and name not in mapping.constants:
        best = [header for other_rank, header in headers if other_rank == rank]
        header, *others = [header for header in best if not recognise_tentative(header)] or best
        matched.columns[name] = header
        matched.questions += _doubts(name, header, others, source)


def _lacks_cover(name: str, basis: Basis) -> bool:
    return name.startswith(COVER_PREFIX) and name not in map(cover_column, basis.covers)


def _undefined_cover(header: str, name: str) -> str:
    warning = _(
        "The column {header} is carried into the results but not read, since the basis has no "
        "[covers.{cover}]. That cover's claims are not valued, so the reserves are too low if the "
        "premium pays for it. If the column is something else, {--extra:{header}} says so.",
        header=shown(header),
        cover=name.removeprefix(COVER_PREFIX),
    )
    return ranked(Rank.serious, warning)


def _doubts(name: str, header: str, rivals: list[str], source: object) -> Iterator[str]:
    if rivals:
        yield _(
            "{source}: both {header} and {other} could be {name}; pass the one that is "
            "not with {--extra}",
            source=source,
            header=shown(header),
            other=shown(rivals[0]),
            name=name,
        )
    elif unit := other_unit(header, name):
        yield _(
            "{source}: {header} looks like {name}, but {unit}. If its cells are right as they "
            "stand, list it in a {--mapping} file; otherwise convert them, or pass "
            "{--extra:{header}}",
            source=source,
            header=shown(header),
            name=name,
            unit=unit,
        )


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
        elif unit := other_unit(header, name):
            matched.leave_unread(candidate, unit)
        elif (flagged or name in mapping.codes) and [c.name for c in candidates].count(name) == 1:
            matched.columns[name] = matched.tentative.pop().header  # a flag or a code confirms it


def find(header: str, names: Sequence[str], place: str) -> str:
    """The file's spelling of a header that the user named."""
    if header in names:
        return header
    if len(alike := [name for name in names if plain(name) == plain(header)]) == 1:
        return alike[0]
    fault = _(
        "there is no column {header}; {advice}",
        header=shown(header),
        advice=suggest(header, names[:60]),
    )
    raise InputError(joined(": ", [place, fault]))


def _candidates(headers: Sequence[str]) -> dict[str, list[tuple[int, str]]]:
    candidates: dict[str, list[tuple[int, str]]] = {}
    for header in headers:
        if known := recognise(header):
            candidates.setdefault(known[1], []).append((known[0], header))
    return {name: sorted(pairs, key=lambda pair: pair[0]) for name, pairs in candidates.items()}


def resembled(header: str) -> list[str]:
    """The columns of which a header may be a misspelt, shortened or ambiguous name."""
    words = vocabulary.words(header[:200])
    key = "".join(words)
    alike = [
        _SPELLINGS[close]
        for spelling in (key, "".join(reversed(words)))
        for close in get_close_matches(spelling, _SPELLINGS, n=1, cutoff=NEARLY)
    ][:1]
    if not alike and header.rstrip().endswith(".") and len(key) > 4:  # an abbreviation
        alike = list(dict.fromkeys(n for word, n in _SPELLINGS.items() if word.startswith(key)))
    return [name for name, keys in header_words.AMBIGUOUS_HEADERS.items() if key in keys] or alike


def _check_unknown(header: str, matched: Headers, settled: set[str], source: object) -> None:
    """Ask or warn if an unknown header may be a column that nothing else gives."""
    key, alike = vocabulary.key(header[:200]), resembled(header)
    close = get_close_matches(key, _TENTATIVE_SPELLINGS, 1, NEARLY + 0.03) if not alike else []
    if absent := [name for name in alike if name not in settled]:
        question = _(
            "{source}: is the column {header} meant to be {absent}? If so, rename it or list "
            "it in a {--mapping} file; if not, pass {--extra:{header}}",
            source=source,
            header=shown(header),
            absent=_(" or ").join(absent),
        )
        matched.questions.append(question)
    elif (needed := header_words.UNUSED_DATES.get(key)) and needed not in settled:
        warning = _(
            "The column {header} is not read, and no column gives {needed}.",
            header=shown(header),
            needed=needed,
        )
        matched.warnings.append(ranked(Rank.serious, warning))
    # Only a warning here: a portfolio may always have had such a column of its own.
    elif close and (name := _TENTATIVE_SPELLINGS[close[0]]) not in settled:
        warning = _(
            "The column {header} resembles {name} but is only carried into the results. To "
            "have it read, rename it or list it in a {--mapping} file.",
            header=shown(header),
            name=name,
        )
        matched.warnings.append(ranked(Rank.serious, warning))


def lacking(given: Collection[str]) -> list[str]:
    """The required columns for which none of the `given` ones will do."""
    required = [name for name, column in COLUMNS.items() if column.required]
    return [name for name in required if set(ways_to_give(name)).isdisjoint(given)]


def missing_columns(
    matched: Headers, mapping: Mapping, names: Collection[str], source: object
) -> Iterator[str]:
    """The questions about columns that are required, or that have codes, and are not there."""
    settled = matched.given(mapping)
    if (missing := lacking(settled)) and mapping.strict:
        yield _(
            "The mapping is strict, and does not give {missing}. Name each one's header under "
            "[columns], or its value under [constants]",
            missing=", ".join(missing),
        )
    elif missing:
        yield _(
            "{source} has no column for {missing}. Its headers are {headers}; a {--mapping} "
            "file can name yours{why_unread}",
            source=source,
            missing=", ".join(missing),
            headers=", ".join(map(shown, list(names)[:40])) or pgettext("headers", "missing"),
            why_unread=_why_unread(matched, [w for name in missing for w in ways_to_give(name)]),
        )
    for name in inputs_among(mapping.codes.keys() - settled):
        fault = _(
            "{source} has no column for {name}, which has codes in the mapping",
            source=source,
            name=name,
        )
        yield joined("", [fault, _why_unread(matched, [name])])


def _why_unread(matched: Headers, names: list[str]) -> str:
    reasons = [warning for name, warning in matched.unread if name in names]
    return joined(" ", [".", *reasons]) if reasons else ""
