"""Compare two runs, and write what changed."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa

from vitalicia.analysis.comparison.changes import Matched, roll_forward, write_parts
from vitalicia.analysis.comparison.folder import (
    CHANGES,
    COMPARISON,
    COMPARISON_CSV,
    ComparisonFolder,
)
from vitalicia.analysis.comparison.matching import matched
from vitalicia.analysis.comparison.reading import (
    Labels,
    compared_amounts,
    has_items,
    read_rows,
    rows_schema,
)
from vitalicia.analysis.comparison.tally import Tally
from vitalicia.language import N_, _
from vitalicia.report.comparison_report import comparison_report, comparison_workbook
from vitalicia.runs.differences import limits_of, run_differences
from vitalicia.runs.folder import REPORT, RESULTS, SUMMARY, WORKBOOK, Run, RunFolder
from vitalicia.runs.store.csv_text import cents, csv_text
from vitalicia.runs.store.finished import altered
from vitalicia.runs.totals.subtotals import dimensions
from vitalicia.schemas.comparison import Change, ComparedRun, Comparison, GroupChange, Presence
from vitalicia.schemas.in_force import InForceTotals
from vitalicia.schemas.summary import Dimension
from vitalicia.storage import Location
from vitalicia.version import FORMAT_VERSION, VERSION

_REJECTED_IN_ONE = N_(
    "Rows valued in {other} but rejected in {name}: {valued_by_other:,}. They are shown apart from "
    "exits and entries."
)
_REJECTED_ALONE = N_("Rows rejected in {name} that match no policy valued in {other}: {rest:,}.")
_LACKING = N_("Results that only {other} has, which count as 0 in {name}: {results}.")
_ITEMS_IN_ONE = N_(
    "Only {name} has the column item, so the rows of one policy id are paired in their order."
)
_REPEATED_ITEMS = N_(
    "Rows of {name} that repeat an earlier policy id and item: {repeats:,}. They are paired in "
    "their order."
)
_LEFT_OUT = N_(
    "Rows that the mapping left out of {name}: {rows:,}. They count as absent from it, so one that "
    "is in force in the other run is an exit or an entry."
)
_REPEATED_IDS = N_(
    "Rows of {name} that repeat an earlier policy id: {repeats:,}. The rows of one id are paired "
    "in their order."
)
_CORRECTED = N_(
    "A was valued by version 1.0.0, whose method has since been corrected, so part of the change "
    "may come from that. The manual's page on upgrading says which figures move."
)


def compare_runs(
    folder_a: RunFolder,
    folder_b: RunFolder,
    out: Location,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Write the changes from A to B. `progress` is told the rows done and the rows of both runs."""
    a, b = Run.read(folder_a), Run.read(folder_b)
    labels = dimensions(b.assumptions.classes | a.assumptions.classes)
    tally = Tally(labels, compared_amounts(a, b))

    def is_same(earlier: object) -> bool:
        compared = described(a), described(b)
        return isinstance(earlier, Comparison) and (earlier.a, earlier.b) == compared

    runs = folder_a.location, folder_b.location
    with ComparisonFolder(out).writing(runs, overwrite, is_same) as place:
        with folder_a.reading(a.manifest), folder_b.reading(b.manifest):
            write_parts(place.out / CHANGES, _tables(a, b, labels, place.scratch, tally, progress))
        book = tally.book()
        _reconcile(a, book.total.policies_a, book.total.a)
        _reconcile(b, book.total.policies_b, book.total.b)
        comparison = Comparison(
            format_version=FORMAT_VERSION,
            program_version=VERSION,
            a=described(a),
            b=described(b),
            differences=run_differences(a, b),
            total=book.total,
            by_presence=book.by_presence,
            by={
                by: [_with_in_force(g, by, a, b) for g in groups]
                for by, groups in tally.groups().items()
            },
            changed_policies=tally.changed_policies(),
            largest_changes=tally.largest,
            warnings=list(_warnings(a, b, book.by_presence)),
            roll_forward=roll_forward(tally.transitions),
        )
        (place.out / COMPARISON_CSV).write(_csv(comparison, book))
        limits = limits_of(a, b)
        (place.out / REPORT).write(comparison_report(comparison, a.manifest, b.manifest, limits))
        (place.out / WORKBOOK).write(comparison_workbook(comparison, limits))
        (place.out / COMPARISON).write(comparison.to_json())
    return comparison


def _tables(
    a: Run,
    b: Run,
    labels: Labels,
    scratch: Path,
    tally: Tally,
    progress: Callable[[int, int], None] | None,
) -> Iterator[pa.Table]:
    done = 0
    rows_a, rows_b = (read_rows(run, labels, rows_schema(a, b)) for run in (a, b))
    total = rows_a.left + rows_b.left
    for pairs in matched(rows_a, rows_b, scratch):
        done += sum(len(side) - side["row"].null_count for side in pairs)
        if progress:
            progress(done, total)
        if len((batch := Matched.of(pairs)).presence):
            tally.add(batch)
            yield batch.table(labels)
    if not (a.summary.policies or b.summary.policies):  # a reader still needs the columns
        yield Matched.of((rows_a.peek(0), rows_b.peek(0))).table(labels)


def _with_in_force(group: GroupChange, by: Dimension, a: Run, b: Run) -> GroupChange:
    def totals(run: Run) -> InForceTotals | None:
        none = InForceTotals(policies=0, rows=0, yearly_premiums=0, single_premiums=0)
        own_totals = (own.in_force for own in run.summary.by[by] if own.name == group.name)
        return next(own_totals, none if run.summary.in_force else None)

    return group.model_copy(update={"in_force_a": totals(a), "in_force_b": totals(b)})


def _reconcile(run: Run, policies: int, totals: dict[str, float]) -> None:
    summary = run.summary
    if (policies, totals) != (
        summary.policies,
        {name: summary.totals.get(name, 0) for name in totals},
    ):
        raise altered(
            _("{results} or its {summary}", results=run.folder / RESULTS, summary=SUMMARY)
        )


def described(run: Run) -> ComparedRun:
    capital, count = run.summary.capital, run.summary.policy_count
    return ComparedRun(
        folder=str(run.folder),
        job_id=run.manifest.job.id,
        started_at=run.manifest.started_at,
        valuation_date=run.summary.valuation_date,
        rejected=run.summary.rejected,
        capital=capital.total if capital else None,
        risk_margin=capital.risk_margin.amount if capital else None,
        policy_count=None if count == run.summary.policies else count,
        in_force=run.summary.in_force,
    )


def pairing_warnings(a: Run, b: Run) -> Iterator[str]:
    """The warnings that a row of A may not have been paired with the same policy's in B."""
    for name, run, other in ("A", a, b), ("B", b, a):
        if has_items(run) and not has_items(other):
            yield _(_ITEMS_IN_ONE, name=name)
        if repeats := run.summary.repeated_ids.rows:
            yield _(
                _REPEATED_ITEMS if has_items(run) else _REPEATED_IDS, name=name, repeats=repeats
            )
        if run.manifest.left_out:
            yield _(_LEFT_OUT, name=name, rows=run.manifest.left_out)


def _warnings(a: Run, b: Run, parts: dict[Presence, Change]) -> Iterator[str]:
    for name, other, run, valued_by_other in (
        ("A", "B", a, parts["rejected_in_a"].policies_b),
        ("B", "A", b, parts["rejected_in_b"].policies_a),
    ):
        if valued_by_other:
            yield _(_REJECTED_IN_ONE, other=other, name=name, valued_by_other=valued_by_other)
        if rest := run.summary.rejected - valued_by_other:
            yield _(_REJECTED_ALONE, name=name, other=other, rest=rest)
        if lacking := [n for n in compared_amounts(a, b) if n not in run.summary.totals]:
            yield _(_LACKING, other=other, name=name, results=", ".join(lacking))
    yield from pairing_warnings(a, b)
    if a.summary.policies and b.summary.policies and not parts["continuing"].policies_a:
        yield _("No policy was valued in both runs: check that the two write their ids alike.")
    if a.manifest.program_version == "1.0.0" != b.manifest.program_version:
        yield _(_CORRECTED)
    if b.summary.valuation_date < a.summary.valuation_date:
        yield _("B is valued at an earlier date than A, and every change is B less A.")


def _csv(comparison: Comparison, book: GroupChange) -> str:
    def lines(by: str, name: str, group: GroupChange) -> Iterator[list[object]]:
        for presence, part in ("all", group.total), *group.by_presence.items():
            amounts = (cents(side[n]) for n in part.a for side in (part.a, part.b, part.change))
            in_force = part.rows_in_force_a, part.rows_in_force_b
            yield [by, name, presence, part.policies_a, part.policies_b, *amounts, *in_force]

    header = ["by", "group", "presence", "policies_a", "policies_b"]
    header += [f"{name}_{side}" for name in book.total.a for side in ("a", "b", "change")]
    header += ["rows_in_force_a", "rows_in_force_b"]
    groups = ((by, group) for by, groups in comparison.by.items() for group in groups)
    body = (line for by, group in groups for line in lines(by, group.name, group))
    return csv_text([header, *lines("total", "total", book), *body])
