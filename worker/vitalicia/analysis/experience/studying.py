"""Study a portfolio's experience over a period, and write what was found."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from vitalicia.analysis.experience import figures
from vitalicia.analysis.experience.folder import EXPERIENCE, ExperienceFolder, write_tables
from vitalicia.analysis.experience.suggestions import suggest_lines
from vitalicia.analysis.folder import Workplace
from vitalicia.arrays import from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError, RunError
from vitalicia.inputs.basis.basis_file import read_basis
from vitalicia.inputs.basis.basis_warnings import empty_basis_warnings, portfolio_warnings
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import Portfolio, open_portfolio, portfolio_files
from vitalicia.language import N_, _
from vitalicia.report.experience_report import experience_report, experience_workbook
from vitalicia.report.tables.common import LONGEST_TEXT, MOST_REJECTS, Reject
from vitalicia.runs import rejects
from vitalicia.runs.folder import REJECTS, REPORT, WORKBOOK
from vitalicia.runs.local import Progress
from vitalicia.runs.row_keys import row_keys
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.store.csv_text import csv_text
from vitalicia.runs.store.fingerprints import check_unchanged, fingerprint, record_input
from vitalicia.runs.totals.ids import find_repeated, hash_ids, hashes_file
from vitalicia.runs.totals.subtotals import merged_reasons, reject_reasons
from vitalicia.schemas.experience import CertainDeath, ClassExperience, ExperienceStudy, LapseRate
from vitalicia.schemas.reading import Layout, ReadOptions
from vitalicia.schemas.summary import RejectReason, RepeatedIds
from vitalicia.storage import Location
from vitalicia.valuation.contracts.terms.notices import notice_texts
from vitalicia.valuation.experience.exposure import DEATHS, DEATHS_LEFT_OUT, EXPOSURE_LEFT_OUT
from vitalicia.valuation.experience.observer import Observer
from vitalicia.version import FORMAT_VERSION, VERSION

_ROW_WARNINGS = {
    "left_out": N_("Rows that the mapping leaves out, which are in no figure: {count:,}."),
    "covers": N_("Rows of complementary covers, which are left out: {count:,}."),
    "two_lives": N_("Rows on two lives, which are left out: {count:,}."),
    "exit_after_cover": N_(
        "Deaths and lapses dated in the period but after the end of cover, which are not "
        "counted: {count:,}."
    ),
    "care": N_(
        "Care annuities, whose expected deaths are the table's, without the higher "
        "mortality in care: {count:,}."
    ),
}
_CUT_YEARS = N_(
    "Lapses in policy years that the period cuts, which are in no rate: {lapses:,.12g}. No other "
    "lapse counts; a longer period would hold more whole policy years."
)
_NOT_MODELLED = N_(
    "Lapses in policy years that the valuation never lapses, such as the last of cover or an "
    "annuity's in payment, which are in no rate: {lapses:,.12g}."
)
_UNSEEN_RATES = N_(
    "Rates in the lapse line of the class {name} that are the basis's own, since no policy was "
    "seen at their anniversary: {count:,}."
)
_REJECTED = N_("Rows rejected, whose exposure and exits are in no figure: {rejected:,}.")
_CERTAIN_DEATH = N_(
    "Years of age with a q of 1 are left out. Their exposure: {exposure:,.2f}. Their deaths: "
    "{deaths:,.12g}."
)
_REPEATED = N_(
    "Observed rows that repeat an earlier policy id, and are counted again: {repeats:,}. For "
    "example: {examples}."
)


@dataclass(frozen=True)
class _RowsRead:
    count: int
    reject_reasons: list[RejectReason]
    first_rejects: list[Reject]
    repeated_ids: RepeatedIds


def study_experience(
    source: Location,
    first_day: date,
    last_day: date,
    out: Location,
    *,
    basis: Location | None = None,
    reading: ReadOptions | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    batch_rows: int = BATCH_ROWS,
) -> ExperienceStudy:
    """Study the period from `first_day` to `last_day`, both included, into `out`."""
    reading, assumptions = reading or ReadOptions(), read_basis(basis)
    observer = Observer(assumptions, first_day, last_day)
    files = portfolio_files(source)
    mapping = source.beside(reading.mapping) if reading.mapping else None
    with ExperienceFolder(out).writing(filter(None, (source, basis, mapping)), overwrite) as place:
        inputs = [record_input(file) for file in files]
        portfolio = open_portfolio(source, reading, assumptions.basis)
        _check_has_exits(portfolio, source)
        read = _observe(portfolio, observer, place, batch_rows, progress)
        try:
            for recorded, file in zip(inputs, files, strict=True):
                check_unchanged(recorded, file)
        except RunError:
            raise RunError(
                _("{source} changed while it was being read; start again", source=source)
            ) from None

        sums, names = observer.sums, list(assumptions.classes)
        overall = figures.added_up(sums.by_policy_year)
        left_out = CertainDeath(
            exposure=overall[EXPOSURE_LEFT_OUT], deaths=overall[DEATHS_LEFT_OUT]
        )
        by = figures.groupings(sums.by_age.sum(0), sums.by_policy_year.sum(0), observer.years)
        classes = list(_classes(assumptions, observer))
        study = ExperienceStudy(
            format_version=FORMAT_VERSION,
            program_version=VERSION,
            first_day=first_day,
            last_day=last_day,
            portfolio=[recorded.fingerprint for recorded in inputs],
            basis=fingerprint(basis) if basis else None,
            rows=read.count,
            observed=observer.rows["observed"],
            not_in_period=observer.rows["not_in_period"],
            two_lives=observer.rows["two_lives"],
            covers=observer.rows["covers"],
            left_out=observer.rows["left_out"],
            rejected=sum(reason.rows for reason in read.reject_reasons),
            reject_reasons=read.reject_reasons,
            repeated_ids=read.repeated_ids,
            certain_death=left_out,
            totals=figures.totals_of(overall),
            by={"risk_class": figures.groups_of(names, sums.by_policy_year), **by},
            classes=classes,
            notes=portfolio.layout.notes,
            warnings=[
                *empty_basis_warnings(assumptions, basis),
                *portfolio_warnings(assumptions.basis, [c.name for c in classes]),
                *_warnings(portfolio.layout, observer, read, left_out),
                *_lapse_warnings(figures.lapse_rate(overall), classes),
            ],
        )
        write_tables(place.out, study, sums.by_age, names, observer.years)
        (place.out / REPORT).write(experience_report(study, assumptions))
        (place.out / WORKBOOK).write(experience_workbook(study, read.first_rejects))
        (place.out / EXPERIENCE).write(study.to_json())
    return study


def _check_has_exits(portfolio: Portfolio, source: Location) -> None:
    if not portfolio.rows:
        raise InputError(_("the portfolio has no rows"))
    for name in ("exit_date", "exit_cause"):
        if name not in portfolio.layout.inputs:
            raise InputError(
                _(
                    "{source} has no column {name}, which a study of deaths and lapses needs; if "
                    "it has another header, name it in a {--mapping} file",
                    source=source,
                    name=name,
                )
            )


def _observe(
    portfolio: Portfolio, observer: Observer, place: Workplace, size: int, progress: Progress | None
) -> _RowsRead:
    """Pass every row to the observer, and write those that it rejects."""
    layout, rows, reasons = portfolio.layout, 0, list[RejectReason]()
    hash_files, masks, first = list[Location](), list[Location](), list[Reject]()
    with (place.out / REJECTS).writing() as file:
        file.write(rejects.header_line(layout))
        for index, raw in enumerate(portfolio.batches(size)):
            policies = decode(raw, layout)
            observed, faults = observer.add(policies), policies.faults
            lines = csv_text(rejects.reject_lines(raw, layout, policies, rows + 1)).encode()
            file.write(lines)
            if lines and (room := MOST_REJECTS - len(first)):
                first += map(Reject._make, rejects.first_lines(lines, room, LONGEST_TEXT))
            reasons = merged_reasons([*reasons, *reject_reasons(faults, rows + 1)])
            for kept, suffix, content in (
                (hash_files, "ids", hashes_file([hash_ids(row_keys(policies.known))[observed]])),
                (masks, "observed", observed.tobytes()),
            ):
                (path := place.scratch / f"{index}.{suffix}").write_bytes(content)
                kept.append(Location.of(path))
            rows += raw.num_rows
            if progress:
                progress(rows, portfolio.rows)
    if rows != portfolio.rows:
        raise RunError(
            _(
                "the portfolio gave {rows:,} rows, and not its {expected:,}",
                rows=rows,
                expected=portfolio.rows,
            )
        )

    def observed_ids() -> Iterator[pa.Array]:
        for raw, mask in zip(portfolio.batches(size), masks, strict=True):
            ids = row_keys(decode(raw, layout).known)
            yield ids.filter(from_numpy(np.frombuffer(mask.read(), bool)))

    repeated = find_repeated(hash_files, observer.rows["observed"], observed_ids)
    return _RowsRead(rows, reasons, first, repeated)


def _classes(assumptions: Assumptions, observer: Observer) -> Iterator[ClassExperience]:
    for code, (name, given) in enumerate(assumptions.classes.items()):
        by_age, by_policy_year, by_rate = (sums[code] for sums in observer.sums)
        if by_policy_year.any():
            yield ClassExperience(
                name=name,
                first_order=given.first_order.name,
                second_order=given.second_order.name,
                totals=figures.totals_of(by_policy_year),
                by=figures.groupings(by_age, by_policy_year, observer.years),
                safe_side=figures.safe_sides(by_policy_year),
                suggestion=suggest_lines(name, assumptions, by_policy_year, by_rate),
            )


def _lapse_warnings(overall: LapseRate, classes: list[ClassExperience]) -> Iterator[str]:
    if overall.lapses_in_cut_years and not overall.lapses:
        yield _(_CUT_YEARS, lapses=overall.lapses_in_cut_years)
    if overall.lapses_not_modelled:
        yield _(_NOT_MODELLED, lapses=overall.lapses_not_modelled)
    for risk_class in classes:
        if unseen := sum(at.fitted is None for at in risk_class.suggestion.lapses):
            yield _(_UNSEEN_RATES, name=risk_class.name, count=unseen)


def _warnings(
    layout: Layout, observer: Observer, read: _RowsRead, left_out: CertainDeath
) -> Iterator[str]:
    yield from layout.warnings
    if rejected := sum(reason.rows for reason in read.reject_reasons):
        yield _(_REJECTED, rejected=rejected)
    if not observer.rows["observed"]:
        yield _("No policy was observed in the period.")
    elif not figures.added_up(observer.sums.by_policy_year)[DEATHS]:
        yield _(
            "No death was counted: check that the portfolio includes the policies that have left."
        )
    for key, text in _ROW_WARNINGS.items():
        if observer.rows[key]:
            yield _(text, count=observer.rows[key])
    yield from notice_texts(observer.notices)
    if left_out.exposure or left_out.deaths:
        yield _(_CERTAIN_DEATH, exposure=left_out.exposure, deaths=left_out.deaths)
    if repeats := read.repeated_ids.rows:
        examples = ", ".join(read.repeated_ids.examples)
        yield _(_REPEATED, repeats=repeats, examples=examples)
