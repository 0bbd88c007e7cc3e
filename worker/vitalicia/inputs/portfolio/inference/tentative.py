"""Tentative headers: each is read only if its cells agree, and none may stop a portfolio."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from vitalicia.arrays import present, to_numpy
from vitalicia.errors import InputError
from vitalicia.inputs.parsing import cover_words
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio import row_context
from vitalicia.inputs.portfolio.decoding import read_column
from vitalicia.inputs.portfolio.headers import Candidate, Headers
from vitalicia.inputs.portfolio.inference.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.inference.survey import Evidence, Survey
from vitalicia.inputs.portfolio.row_context import APPLIES_TO, has_value
from vitalicia.language import N_, Message, Translated, _
from vitalicia.schemas.basis import Basis
from vitalicia.schemas.columns import column_named
from vitalicia.schemas.reading import Layout

_WANTED = Translated(
    {"date": N_("dates"), "amount": N_("amounts"), "rate": N_("rates"), "number": N_("numbers")}
)
_MAP_CODES = N_('say what each means in a {--mapping} file, as in [codes.{name}] X = "{code}"')
_STYLES = {"decimal": ("point", "comma"), "date_order": ("dmy", "mdy", "ymd")}


def admit(
    matched: Headers,
    survey: Survey,
    trials: dict[Candidate, Survey],
    basis: Basis,
    infer: Callable[[Survey], InferredFormat],
) -> InferredFormat:
    """Infer the file's format, and drop the tentative headers whose cells do not fit it."""
    for candidate in list(matched.tentative):
        trial = trials[candidate]
        if why := _needs_more(candidate, trial, basis) or _holds_something_else(candidate, trial):
            matched.leave_unread(candidate, why)
    for candidate in list(matched.tentative):
        if any(c.name == candidate.name and c.rank < candidate.rank for c in matched.tentative):
            matched.leave_unread(candidate, _("{name} is given elsewhere", name=candidate.name))

    def infer_with(candidates: list[Candidate]) -> InferredFormat:
        return infer(survey.joined(trials[candidate] for candidate in candidates))

    try:
        alone = infer(survey)
    except InputError:  # the other columns may settle the question, or else it stands
        return infer_with(matched.tentative)

    def objection(candidates: list[Candidate]) -> str | None:
        try:
            joint = infer_with(candidates)
        except InputError as question:
            asked, place = Message.of(question), f"{alone.source}: "
            return Message(asked.replace(place, ""), asked.for_python.replace(place, ""))
        for key, styles in _STYLES.items():
            if joint.style[key] != alone.style[key] and any(map(survey.evidence, styles)):
                example = joint.evidence(joint.style[key]).example
                return _("it is not written as the other columns are ({example})", example=example)
        for trial in (trials[candidate] for candidate in candidates):
            odd = _written_otherwise(trial, joint)
            if 0 < 2 * odd.count >= trial.evidence("filled").count:
                return _(
                    "it is not written as the other columns are ({example})", example=odd.example
                )
        return None

    if matched.tentative and objection(matched.tentative):
        admitted: list[Candidate] = []
        for candidate in list(matched.tentative):
            if why := objection([*admitted, candidate]):
                matched.leave_unread(candidate, why)
            else:
                admitted.append(candidate)
    for candidate in matched.tentative:
        matched.warnings += _warnings(candidate, trials[candidate])
    return infer_with(matched.tentative) if matched.tentative else alone


def _needs_more(candidate: Candidate, trial: Survey, basis: Basis) -> str | None:
    """Why a column of covers or of reinsurance may be the portfolio's own, on this basis."""
    if candidate.name in ("treaty", "ceded_share") and not basis.treaties:
        return _("the basis has no [treaties], so every figure is gross of reinsurance")
    if candidate.name != "cover" or (basis.covers and not candidate.rank):
        return None
    covers = trial.covers - {""}
    if any(cover_words.is_complementary(text, basis.covers) for text in covers):
        return None
    if all(cover_words.cover_named(text, basis.covers) is not None for text in covers):
        return None
    return _("none of its cells names a complementary cover")


def _holds_something_else(candidate: Candidate, trial: Survey) -> str | None:
    filled, unfit = trial.evidence("filled"), trial.evidence("unfit")
    column = column_named(candidate.name)
    # A few known words are enough for a policy's state, or exited policies would be valued.
    if not unfit or unfit.count < filled.count * (0.9 if column.name == "in_force" else 0.5):
        return None
    if column.kind == "choice":
        remedy = _(_MAP_CODES, name=column.name, code=column.choices[0])
        return _(
            "its codes are unknown ({example}); to have it read, {remedy}",
            example=unfit.example,
            remedy=remedy,
        )
    wanted = _WANTED.get(column.kind, _("the whole numbers of that column"))
    return _("it does not hold {wanted} ({example})", wanted=wanted, example=unfit.example)


def _written_otherwise(trial: Survey, joint: InferredFormat) -> Evidence:
    """The cells that the file's style cannot read."""
    style = joint.style
    others = [one for key, styles in _STYLES.items() for one in styles if one != style[key]]
    others += ["short_year"] * (style["century_start"] is None)
    others += ["day_number"] * (style["day_zero"] is None)
    return sum(map(trial.evidence, others), Evidence())


def _warnings(candidate: Candidate, trial: Survey) -> list[str]:
    warnings, column = [], column_named(candidate.name)
    if column.kind == "choice" and (unfit := trial.evidence("unfit")):
        warning = _(
            "Rows rejected for an unknown code of {name}: {count:,} ({example}); {remedy}.",
            name=column.name,
            count=unfit.count,
            example=unfit.example,
            remedy=_(_MAP_CODES, name=column.name, code=column.choices[0]),
        )
        warnings.append(warning)
    return warnings


# Where one of these applies, 0 is a value, although an extract may mean nothing by it.
_ZERO_MEANS = Translated(
    {
        "loan_rate": N_("a loan without interest, so a falling capital"),
        "accounting_rate": N_("no discounting"),
        "payment_frequency": N_("continuous payment"),
    }
)


_OTHER_WAYS = {
    "instalment": ("premium", "current_premium"),
    "extra_mortality": ("mortality_factor",),
}


class CrossCheck:
    """Checks tentative columns against each row's product and against rivals for their name."""

    def __init__(
        self, matched: Headers, layout: Layout, basis: Basis, tables: Iterable[pa.Table]
    ) -> None:
        self.matched, self.layout, self.has_profiles = matched, layout, bool(basis.profiles)
        self.counts: Counter[tuple[Candidate, str]] = Counter()
        self.where_applicable: list[str] = []
        self.notes: list[str] = []
        self.rows = 0
        for raw in tables if self._undecided() else ():
            self._add(raw)
            if not self._undecided():
                break
        for candidate in [c for c in matched.tentative if self._names_no_profile(c)]:
            if self.counts[candidate, "in place"] or self.counts[candidate, "out of place"]:
                matched.leave_unread(candidate, _("the basis has no [profiles]"))
        for candidate in [c for c in matched.tentative if self._has_conflict(c)]:
            matched.leave_unread(
                candidate,
                _(
                    "another column could be that too, and they differ; name the right one in a "
                    "{--mapping} file"
                ),
            )
        for candidate in [c for c in matched.tentative if self._only_repeats(c)]:
            others = " / ".join(self._said_otherwise(candidate))
            matched.leave_unread(candidate, _("{name} is given elsewhere", name=others))
        for candidate in matched.tentative:
            self._conclude(candidate)

    def _names_no_profile(self, candidate: Candidate) -> bool:
        return candidate.name.endswith("_profile") and not self.has_profiles

    def _said_otherwise(self, candidate: Candidate) -> dict[str, str]:
        """The file's other columns for the same fact, such as `premium` for `instalment`."""
        others = _OTHER_WAYS.get(candidate.name, ())
        return {name: header for name, header in self.matched.pairs() if name in others}

    def _only_repeats(self, candidate: Candidate) -> bool:
        """Whether the rows that fill this column regularly give the same fact in another."""
        both = self.counts[candidate, "beside"]
        if candidate.rank:
            return both > 0
        return not self.counts[candidate, "alone"] and (both > 2 or both == self.rows > 1)

    def _rivals(self, candidate: Candidate) -> list[Candidate]:
        return [c for c in self.matched.tentative if c.name == candidate.name and c != candidate]

    def _undecided(self) -> list[Candidate]:
        """The headers still to check. One with the column's own name needs only one valid row."""
        return [
            c
            for c in self.matched.tentative
            if self._rivals(c)
            or self._names_no_profile(c)
            or (self._said_otherwise(c) and not self.counts[c, "beside" if c.rank else "alone"])
            or (c.rank and c.name in _ZERO_MEANS)
            or (c.name in APPLIES_TO and (c.rank or not self.counts[c, "in place"]))
        ]

    def _add(self, raw: pa.Table) -> None:
        self.rows += raw.num_rows
        known = {
            name: read_column(raw, self.layout, name)
            for name in row_context.DECIDING
            if name in self.layout.inputs
        }
        arrays = {c: read_column(raw, self.layout, c.name, c.header) for c in self._undecided()}
        for candidate, array in arrays.items():
            filled, applies = has_value(array), row_context.applies(candidate.name, known)
            placement = {
                "in place": filled & applies,
                "out of place": filled & ~applies,
                "zero": present(array) & ~filled & applies,
            }
            beside = np.zeros_like(filled)
            for name, header in self._said_otherwise(candidate).items():
                beside |= has_value(read_column(raw, self.layout, name, header))
            placement |= {"beside": filled & beside, "alone": filled & ~beside}
            for rival in self._rivals(candidate):
                differs = to_numpy(array) != to_numpy(arrays[rival])
                conflict = filled & has_value(arrays[rival]) & differs
                # Two columns of names always conflict, since their codes cannot be merged.
                is_names = column_named(candidate.name).kind == "text"
                self.counts[candidate, "conflict"] += int(is_names or conflict.any())
            for what, rows in placement.items():
                self.counts[candidate, what] += int(np.count_nonzero(rows))

    def _has_conflict(self, candidate: Candidate) -> bool:
        return self.counts[candidate, "conflict"] > 0

    def _conclude(self, candidate: Candidate) -> None:
        rank, name, header = candidate
        if rank and name in _ZERO_MEANS and (zeros := self.counts[candidate, "zero"]):
            warning = _(
                "Rows with 0 in {header}, which as {name} means {zero_means}: {zeros:,}. If it "
                'means nothing, write [codes.{name}] 0 = "" in a {--mapping} file.',
                header=shown(header),
                name=name,
                zero_means=_ZERO_MEANS[name],
                zeros=zeros,
            )
            self.matched.warnings.append(warning)
        if name not in APPLIES_TO:
            return
        stray = self.counts[candidate, "out of place"]
        # Under our own name, a row or two out of place are faulty rows, and are rejected.
        is_systematic = stray > 2 or stray == self.rows > 1
        if not rank and (self.counts[candidate, "in place"] or not is_systematic):
            return
        self.where_applicable.append(name)
        if stray:
            rows = _(APPLIES_TO[name].rows)
            text = _(
                "{header} is read as {name} only for {rows}.",
                header=shown(header),
                name=name,
                rows=rows,
            )
            text += " " + _("Other rows that fill it: {stray:,}", stray=stray)
            if name == "death_benefit":
                text += _("; it is their benefit if they are insurances that give no other")
            matters = column_named(name).kind in ("amount", "rate")
            (self.matched.warnings if matters else self.notes).append(text + ".")
