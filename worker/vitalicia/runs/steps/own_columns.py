"""Before a run starts: a look through the columns that `--by` and `--reconcile` name."""

from vitalicia.inputs.parsing import dates
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.inference.inferred_format import InferredFormat
from vitalicia.inputs.portfolio.inference.survey import Survey, needs_survey
from vitalicia.inputs.portfolio.mapping import Mapping
from vitalicia.inputs.portfolio.opening import Portfolio
from vitalicia.runs.steps.chunking import BATCH_ROWS
from vitalicia.runs.totals.grouping import check_group_count, group_columns, groups_of
from vitalicia.runs.totals.parallel_run import reconciled_header
from vitalicia.schemas.job import Job
from vitalicia.schemas.reading import DecimalMark, ReadOptions

_AN_AMOUNT = "benefit"  # the other system's reserve is surveyed as this column of ours would be


def check_groups(portfolio: Portfolio, job: Job) -> None:
    """Refuse at once a `by` whose first batch has too many groups. The chunks count the rest."""
    if columns := [c for c in group_columns(job.by, portfolio.layout) if c.kind != "result"]:
        policies = decode(next(iter(portfolio.batches(BATCH_ROWS))), portfolio.layout)
        check_group_count(len(groups_of(columns, policies, None).names), job.by)


def reconciled_decimal(portfolio: Portfolio, job: Job) -> DecimalMark:
    """The column may be the only one with decimals, so its own cells must show their mark."""
    if job.reconcile is None:
        return portfolio.layout.decimal
    header = reconciled_header(job.reconcile, portfolio.layout)
    if job.reading.decimal:
        return job.reading.decimal
    survey = Survey({_AN_AMOUNT: header}, {_AN_AMOUNT}, Mapping(), "row")
    for raw in portfolio.batches(BATCH_ROWS):
        if not needs_survey(_AN_AMOUNT, raw[header].type):
            break
        survey.add(raw)
    inferred = InferredFormat(survey, ReadOptions(), job.portfolio, dates.EXCEL_DAY_ZERO)
    decimal: DecimalMark = inferred.style["decimal"]
    return decimal
