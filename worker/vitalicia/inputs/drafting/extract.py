"""One reading of an extract, and what it shows of each column."""

from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np
import pyarrow as pa

from vitalicia.arrays import Integers, strings, whole
from vitalicia.errors import InputError
from vitalicia.inputs.drafting import guesses
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing import cells, dates, header_words, vocabulary
from vitalicia.inputs.parsing.cells import STORED, shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.headers import Candidate
from vitalicia.inputs.portfolio.inference.contents import Contents
from vitalicia.inputs.portfolio.inference.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.inference.survey import Survey, rows_to_value
from vitalicia.inputs.portfolio.inference.unread import first_rows
from vitalicia.inputs.portfolio.mapping import FREQUENCIES, Mapping
from vitalicia.inputs.portfolio.opening import source_at
from vitalicia.language import _, joined, option_named
from vitalicia.schemas.columns import COLUMNS, column_named, inputs_among
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location

_SAMPLE_ROWS = 50_000
_FEW_CODES = 20
_LARGEST_RATE = 1000  # in per cent
_KINDS = {"date": ("date",), "figures": ("amount", "rate", "number", "count")}
_MAKE_IT_VARY = ("growth_rate", "loan_rate", "benefit_profile")


def holds_codes(name: str) -> bool:
    """Whether one of our columns is of words, which a mapping lists."""
    is_worded = column_named(name).kind in ("choice", "text") or name in FREQUENCIES
    return is_worded and name not in ("policy_id", "item")


class Extract:
    """An extract's `columns` that can be told, and the candidates for each `doubtful` header.

    Counts are of all the rows. What goes with what is judged from the first ones, the `sample`.
    """

    def __init__(self, location: Location, options: ReadOptions) -> None:
        source = source_at(location, options, Mapping())
        self.place, self.options, self.headers = location, options, source.own_names()
        flag = joined(": ", [str(location), option_named("extra")])
        self.extra = {headers.find(header, self.headers, flag) for header in options.extra}
        found = (c for h in self.headers if h not in self.extra for c in guesses.guesses(h))
        best = {(c.name, c.header): c for c in sorted(found, reverse=True)}
        trials = {
            c: Survey({c.name: c.header}, COLUMNS, Mapping(), source.row_word, c.rank)
            for c in sorted(best.values())
        }
        self.contents = {header: Contents(header, limits.CODES) for header in self.headers}
        self._read(source.all_tables({c.name: c.header for c in reversed(trials)}), trials.values())
        self._cells, self.kind = cache(self._sample_cells), cache(self._kind)
        self.columns: dict[str, str] = {}
        self.doubtful: dict[str, list[str]] = {}
        self._assign([c for c, trial in trials.items() if self._fits(c, trial)])
        self.survey = Survey({}, COLUMNS, Mapping(), source.row_word).joined(
            trial for c, trial in trials.items() if self.columns.get(c.name) == c.header
        )
        self.format = InferredFormat(self.survey, options, location, source.day_zero)
        self.item, self.item_candidates = self._item()
        self._doubt_the_rest()
        self._ask_which_year("benefit", _MAKE_IT_VARY)
        self._ask_which_year("premium", ("premium_growth", "premium_profile"))

    def _read(self, tables: Iterable[pa.Table], surveys: Iterable[Survey]) -> None:
        self.rows, first = 0, list[pa.Table]()
        for raw in tables:
            for survey in surveys:
                survey.add(raw)
            own = raw.select(self.headers)
            if (kept := rows_to_value(raw, None)) is not None:
                own = pa.table({h: cells.rows_of(whole(own[h]), kept) for h in self.headers})
            for header, held in self.contents.items():
                held.add(own[header])
            first += [own] if self.rows < _SAMPLE_ROWS else []
            self.rows += raw.num_rows
        if not sum(map(len, first)):
            raise InputError(_("{file} has no policies to draft a mapping from", file=self.place))
        self.sample = pa.concat_tables(first).slice(0, _SAMPLE_ROWS)

    def _sample_cells(self, header: str) -> tuple[list[str], Integers]:
        texts, positions = cells.distinct(self.sample[header])
        return [text.removeprefix(STORED) for text in texts.to_pylist()], positions

    def _fits(self, candidate: Candidate, trial: Survey) -> bool:
        __, name, header = candidate
        if headers.other_unit(header, name):
            return False
        if holds_codes(name):
            figures = self.contents[header].figures("point")
            return not (figures and figures.has_decimals) and self.kind(header) != "date"
        return 2 * trial.evidence("unfit").count <= trial.evidence("filled").count

    def _assign(self, candidates: list[Candidate]) -> None:
        """Give each column its best header. Rivals and runners-up are doubtful."""
        for rank, name, header in candidates:
            if header in self.columns.values() or header in self.doubtful:
                continue
            rivals = [c.header for c in candidates if c[:2] == (rank, name)]
            rivals = [rival for rival in rivals if rival not in self.columns.values()]
            if name in self.columns or len(rivals) > 1 or (name == "death_benefit" and rank):
                self.doubtful[header] = [c.name for c in candidates if c.header == header]
            else:
                self.columns[name] = header
        either = [h for h in self._unassigned() if guesses.is_either_frequency(h)]
        if len(either) == 1 and self.columns.keys().isdisjoint(FREQUENCIES):
            self.columns |= dict.fromkeys(FREQUENCIES, either[0])
        self.columns = {name: self.columns[name] for name in inputs_among(self.columns)}
        for name, header in self.columns.items():
            if holds_codes(name) and self.contents[header].codes is None:
                fault = _(
                    "{file}: {header} would be read as {name}, but it has more than {limit:,} "
                    "codes, which is the most that a draft lists. If it is something else, pass "
                    "{--extra:{header}}",
                    file=self.place,
                    header=shown(header),
                    name=name,
                    limit=limits.CODES,
                )
                raise InputError(fault)

    def _unassigned(self) -> list[str]:
        taken = {*self.columns.values(), *self.doubtful, *self.extra}
        return [header for header in self.headers if header not in taken]

    def _item(self) -> tuple[list[str], list[str]]:
        """The headers that tell a policy's rows apart, or else the candidates for that."""
        if "item" in self.columns:
            return [self.columns.pop("item")], []
        if "policy_id" not in self.columns:
            return [], []
        first, rows = (
            first_rows(self.sample, [self.columns["policy_id"]]),
            np.arange(len(self.sample)),
        )
        others = [
            h for h in self.headers if h == self.columns.get("cover") or h in self._unassigned()
        ]
        differing = [h for h in others if (self._cells(h)[1] != self._cells(h)[1][first]).any()]
        item = [h for h in differing if h == self.columns.get("cover") or self._numbers_insured(h)]
        is_enough = (first_rows(self.sample, [self.columns["policy_id"], *item]) == rows).all()
        return (item, []) if is_enough else ([], differing)

    def _numbers_insured(self, header: str) -> bool:
        figures = self.contents[header].figures("point")
        is_small = not figures or (self.has_codes(header) and figures.most <= _FEW_CODES)
        return is_small and guesses.numbers_the_insured(header)

    def _kind(self, header: str) -> str:
        """What a column holds: a `date`, `words`, `figures`, or `labels` such as ids."""
        held = self.contents[header]
        written = [text for text in self._cells(header)[0][:50] if text.strip("0/.,- ")]
        as_dates = dates.WrittenDates(strings(written))
        if written and 2 * np.count_nonzero(as_dates.month > 0) > len(written):
            return "date"
        if held.holds_words or not held.filled:
            return "words"
        return "figures" if held.figures("point") else "labels"

    def _doubt_the_rest(self) -> None:
        """Ask about each other column that could bear on the figures. The rest are carried."""
        for header in self._unassigned():
            kind, codes = self.kind(header), self.contents[header].codes
            is_blank = codes is not None and not any(code.strip("0/.,- ") for code in codes)
            if (
                header in self.item
                or is_blank
                or (kind == "words" and self._only_describes(header))
            ):
                continue
            alike = [name for name in guesses.columns_like(header) if self._could_be(name, header)]
            if self.has_codes(header) and kind != "words" and self._numbers_insured(header):
                alike = ["item"]
            names = [
                name for name in (*self._by_its_codes(header), *alike) if name not in self.columns
            ]
            is_cryptic = kind == "words" and max(map(len, codes or ("",))) <= 4
            if names or is_cryptic or kind in _KINDS:
                self.doubtful[header] = list(dict.fromkeys(names))[:4]

    def _only_describes(self, header: str) -> bool:
        """Whether a column has the names of another's codes, as DESC_GARANTIA has."""
        first, *rest = vocabulary.words(header) or [""]
        is_of_another = any(vocabulary.words(h)[-1:] == rest[-1:] for h in self.columns.values())
        return first.startswith(("des", "nom")) and is_of_another

    def _could_be(self, name: str, header: str) -> bool:
        kind, held = self.kind(header), self.contents[header]
        if headers.other_unit(header, name):
            return False
        if kind in _KINDS:
            figures = held.figures("comma")
            is_large = figures is not None and figures.most > _LARGEST_RATE
            return COLUMNS[name].kind in (
                ("amount",) if is_large and kind != "date" else _KINDS[kind]
            )
        if kind == "labels" and COLUMNS[name].kind == "count":
            return True
        return holds_codes(name) if self.has_codes(header) else name == "policy_id"

    def _by_its_codes(self, header: str) -> list[str]:
        """Those of our columns whose vocabulary has most of this column's codes."""
        keys = [vocabulary.key(code) for code in self.contents[header].codes or ()]
        known = {
            n: words.keys() for n, words in (vocabulary.CHOICES | vocabulary.COUNT_WORDS).items()
        }
        return [n for n in known if 2 * sum(len(k) > 1 and k in known[n] for k in keys) > len(keys)]

    def _ask_which_year(self, name: str, changes: tuple[str, ...]) -> None:
        """Ask if a changing amount is the first year's or today's, unless its header says."""
        header, current = self.columns.get(name), f"current_{name}"
        if (
            header in (None, name)
            or current in self.columns
            or header_words.says_first_year(header)
        ):
            return
        may_change = [h for h, names in self.doubtful.items() if not set(changes).isdisjoint(names)]
        if may_change or any(map(self.is_in_use, changes)):
            self.doubtful[self.columns.pop(name)] = [name, current]

    def is_in_use(self, name: str) -> bool:
        """Whether the extract has this column, with something other than 0 in it."""
        if name not in self.columns:
            return False
        codes = self.contents[self.columns[name]].codes
        return codes is None or any(code.strip("0.,-% ") for code in codes)

    def candidates_for(self, name: str) -> list[str]:
        """The headers that could give a column which is missing."""
        named = [header for header, names in self.doubtful.items() if name in names]
        kind = COLUMNS[name].kind
        wanted = [held for held, kinds in _KINDS.items() if kind in kinds] or ["words", "labels"]
        free = [h for h in self.headers if h not in self.columns.values() and h not in self.extra]
        if kind == "choice":
            coded = [header for header in free if self.has_codes(header)]
            return named or sorted(
                coded, key=lambda h: (self.kind(h) != "words", -len(self.codes(h)))
            )
        return named or [header for header in free if self.kind(header) in wanted]

    def has_codes(self, header: str) -> bool:
        """Whether a column holds words, or a few whole numbers that may stand for words."""
        codes = self.contents[header].codes or ()
        is_numbered = len(codes) <= _FEW_CODES and all(map(str.isdecimal, codes))
        return (
            bool(codes)
            and self.kind(header) != "date"
            and (is_numbered or self.kind(header) == "words")
        )

    def codes(self, header: str) -> list[tuple[str, int]]:
        """A column's codes with their rows, the commonest first. Case does not count."""
        spellings: dict[str, str] = {}
        counts: Counter[str] = Counter()
        for code, rows in (self.contents[header].codes or Counter()).most_common():
            counts[spellings.setdefault(cells.plain(code), code)] += rows
        return counts.most_common()

    def examples(self, header: str) -> list[str]:
        """A few of a column's cells, with zeros last."""
        texts = [text for text in dict.fromkeys(self._cells(header)[0][:200]) if text]
        return sorted(texts, key=lambda text: not text.strip("0/.,- "))[:3]

    def beside(self, header: str, code: str, other: str) -> list[str]:
        """The cells of another column in the rows with a code, the commonest first."""
        (texts, positions), (others, places) = self._cells(header), self._cells(other)
        counts = np.bincount(
            places[np.isin(positions, [p for p, t in enumerate(texts) if t == code])]
        )
        return [others[place] for place in np.argsort(-counts, kind="stable") if counts[place]]

    def descriptions(self, header: str, code: str) -> list[str]:
        """The words that unread columns have in all the rows with a code, the most exact first."""
        taken = (*self.columns.values(), header)
        unread = [h for h in self.headers if h not in taken and self.kind(h) == "words"]
        kinds = {other: len(self.contents[other].codes or ()) for other in unread}
        varied = sorted((h for h in unread if kinds[h] > 1), key=lambda h: -kinds[h])
        found = [(other, self.beside(header, code, other)) for other in varied[:10]]
        alone = [(other, texts[0]) for other, texts in found if len(texts) == 1 and texts[0]]
        # A product's family says much of it, but nothing of a cover or a state.
        is_product = header == self.columns.get("product")
        return [t for other, t in alone if is_product or len(self.beside(other, t, header)) == 1][
            :3
        ]
