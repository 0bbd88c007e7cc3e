"""`run`: the command of that name, as a function."""

import os
from collections.abc import Mapping, Sequence
from datetime import date as Date
from typing import Any, Literal

import pandas as pd
import pyarrow as pa

from vitalicia.api.finished_run import FinishedRun
from vitalicia.api.given_inputs import GivenInputs
from vitalicia.api.in_memory import BasisSource, to_date, warn_caller
from vitalicia.errors import InputError, PolicyWarning
from vitalicia.language import Language, _, addressing_python, current_language, speaking
from vitalicia.runs.folder import RunFolder
from vitalicia.runs.local import run_locally
from vitalicia.runs.store.finished import summary_of_job
from vitalicia.schemas.job import Job, new_job_id
from vitalicia.storage import Location

_PATIENCE = 120  # seconds


def run(
    portfolio: "str | os.PathLike[str] | pd.DataFrame | pa.Table",
    date: Date | str,
    out: str | os.PathLike[str],
    basis: BasisSource = None,
    *,
    by: str | Sequence[str] = (),
    cashflows: bool = False,
    cashflow_step: Literal["year", "month"] | None = None,
    process_risk: bool = False,
    confidence: float | None = None,
    reconcile: str | None = None,
    reconcile_with: Literal["contractual", "best_estimate"] | None = None,
    reconcile_tolerance: float | str | None = None,
    reading: Mapping[str, Any] | None = None,
    language: Language = "en",
    overwrite: bool = False,
    chunk_size: int | None = None,
    workers: int | None = None,
    broker: str | os.PathLike[str] | None = None,
    patience: float | None = None,
) -> FinishedRun:
    """Value a portfolio into the run folder `out`, as `vitalicia run` does, and open the result.

    `portfolio` is a file or a table, and `basis` a file or its keys as a dict. The keywords are the
    command's flags, and `reading` holds those on how to read the file. With `broker`, the workers
    there do the valuation. Without it, `workers` processes do, by default one for each core.

    A rejected row does not stop the run: it brings a warning, and is listed in `rejects`.
    """
    with addressing_python(), speaking(language):
        _check_where_to_run(workers, broker, patience)
        folder = RunFolder(Location.of(out))
        inputs, options = GivenInputs(folder), dict(reading or {})
        if options.get("mapping"):
            options["mapping"] = Location.of(options["mapping"]).uri
        keys = {
            "version": 1,
            "id": new_job_id(),
            "portfolio": inputs.portfolio(portfolio),
            "valuation_date": to_date(date),
            "out": folder.location.uri,
            "basis": inputs.basis(basis),
            "by": [by] if isinstance(by, str) else by or [],
            "cashflows": cashflows,
            "cashflow_step": cashflow_step,
            "process_risk": process_risk,
            "confidence": confidence,
            "reconcile": reconcile,
            "reconcile_with": reconcile_with,
            "reconcile_tolerance": reconcile_tolerance,
            "reading": options,
            "language": current_language(),
            "overwrite": overwrite,
            "chunk_size": chunk_size,
        }
        job = Job.parse(keys, _("arguments"))
        with inputs:
            if broker is None:
                run_locally(job, workers)
            else:
                _run_there(job, os.fspath(broker), patience or _PATIENCE)
        finished = FinishedRun(job.out)
        summary = summary_of_job(folder.location, job.id)  # an error if it is replaced already
        for stored, warning in zip(summary.warnings, finished.warnings, strict=True):
            warn_caller(warning, PolicyWarning if stored in summary.notices else UserWarning)
    return finished


def _check_where_to_run(workers: object, broker: object, patience: object) -> None:
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(
            _("workers must be a whole number from 1, not {workers!r}", workers=workers)
        )
    if patience is not None and not (isinstance(patience, int | float) and patience > 0):
        raise InputError(
            _("patience must be a number of seconds above 0, not {patience!r}", patience=patience)
        )
    if broker is None and patience is not None:
        raise InputError(_("patience applies only with broker"))
    if broker is not None and workers is not None:
        raise InputError(_("workers is for a run without broker, whose workers have their own"))


def _run_there(job: Job, broker: str, patience: float) -> None:
    from vitalicia.queue.broker.address import Address
    from vitalicia.queue.broker.client import check_finished, resubmit, wait
    from vitalicia.queue.broker.step_ledger import PYTHON_REASON, Ledger

    ledger = Ledger(Address.parse(broker))
    with ledger.address.explained(), ledger.redis:
        if warning := ledger.eviction_warning():
            warn_caller(warning)
        resubmit(ledger, job)
        try:
            status = wait(ledger, job, patience, None, warn_caller)
        except KeyboardInterrupt:
            ledger.cancel(job.id)
            raise
        reason = ledger.annotation(job.id, PYTHON_REASON) or status.reason
    check_finished(status.model_copy(update={"reason": reason}), job)
