"""`run`: value a portfolio into a run folder."""

from typing import Any

from vitalicia.cli import options
from vitalicia.cli.jobs import execute, new_job, with_job_flags
from vitalicia.cli.output import JsonFlag


@with_job_flags
def run(
    portfolio: options.PortfolioArgument,
    valuation_date: options.ValuationDate,
    out: options.Out,
    workers: options.Workers = None,
    broker: options.Broker = None,
    patience: options.Patience = None,
    as_json: JsonFlag = False,
    *,
    job_keys: dict[str, Any],
) -> None:
    """Value a portfolio, and compare its two reserves."""
    job = new_job(portfolio=portfolio, valuation_date=valuation_date, out=out, **job_keys)
    execute(job, workers, broker, patience, as_json)
