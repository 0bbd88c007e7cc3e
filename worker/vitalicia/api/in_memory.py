"""`value` and `life_table`: a table of policies, or one life, with no run folder."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Mapping
from datetime import date as Date
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import numpy as np
import pyarrow as pa

from vitalicia.arrays import coded, from_numpy
from vitalicia.assumptions import Assumptions
from vitalicia.errors import InputError, PolicyWarning
from vitalicia.inputs.basis.basis_file import read_basis, resolve_basis
from vitalicia.inputs.basis.basis_warnings import (
    basis_warnings,
    empty_basis_warnings,
)
from vitalicia.inputs.portfolio.decoding import decode
from vitalicia.inputs.portfolio.opening import layout_of_table
from vitalicia.inputs.tables.named_tables import find_table
from vitalicia.language import Message, _, addressing_python, joined
from vitalicia.mortality.life_table import LifeTable
from vitalicia.runs.figure_checks import figure_warnings, findings_of, merged_findings
from vitalicia.runs.totals.column_names import renamed_result_warnings
from vitalicia.schemas.basis import Law
from vitalicia.schemas.policies import Policies
from vitalicia.schemas.reading import ReadOptions
from vitalicia.storage import Location
from vitalicia.valuation.contracts.terms.notices import notice_texts
from vitalicia.valuation.engine import Valued, Valuer
from vitalicia.valuation.results import in_plain_text, later_result_names, results_table

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame", "pd.DataFrame", "pa.Table")
BasisSource = str | os.PathLike[str] | Mapping[str, Any] | None

_BATCH_ROWS = 125_000


def value(
    portfolio: Frame,
    date: Date | str,
    basis: BasisSource = None,
    *,
    on_reject: Literal["raise", "keep"] = "raise",
    process_risk: bool = False,
    reading: Mapping[str, Any] | None = None,
) -> Frame:
    """Value a pandas or Arrow table of policies; the result is of the same kind, row for row.

    `basis` is a basis file, or its keys as a dict. A row that cannot be valued raises
    `InputError`; with `on_reject="keep"` it gets empty figures and a `reject_reason` instead.
    `reading` takes the keys of a job's `reading`; a row that its mapping leaves out has the
    status `left_out` and empty figures.

    >>> import pandas as pd
    >>> policy = dict(
    ...     policy_id="1", product="annuity", sex="F", birth_date="1952-01-01",
    ...     issue_date="2022-01-01", benefit=10_000, premium_type="single",
    ... )
    >>> results = value(pd.DataFrame([policy]), "2022-01-01", {"technical_rate": 0.0046})
    >>> round(results["pure_premium"][0])
    221198
    """
    with addressing_python():
        if on_reject not in ("raise", "keep"):
            raise InputError(
                _("on_reject must be 'raise' or 'keep', not {on_reject!r}", on_reject=on_reject)
            )
        table = portfolio if isinstance(portfolio, pa.Table) else to_arrow(portfolio)
        options = ReadOptions.parse(dict(reading or {}), "reading")
        assumptions, day = load_basis(basis), to_date(date)
        layout = layout_of_table(table, options, assumptions.basis, _is_selection(portfolio))
        valuer = Valuer(assumptions, day, process_risk=process_risk)
        empty = empty_basis_warnings(assumptions, None if isinstance(basis, Mapping) else basis)
        for warning in layout.warnings + empty + basis_warnings(assumptions, day):
            warn_caller(warning)
        batches, findings, notices, rows_valued = [], [], Counter[str](), 0
        for start in range(0, max(1, table.num_rows), _BATCH_ROWS):
            policies = decode(table.slice(start, _BATCH_ROWS), layout)
            valued = valuer.value(policies)
            notices.update(valued.notices)
            findings.append(findings_of(valued, policies.known, start + 1))
            rows_valued += int(valued.valid.sum())
            results = results_table(policies, valued, start + 1)
            for warning in renamed_result_warnings(results.schema) if start == 0 else ():
                warn_caller(warning)
            if on_reject == "keep":
                results = _with_reasons(results, policies, valued)
            elif fault := policies.faults.first():
                row, column, reason = fault
                policy = _(
                    "row {row} (policy {policy_id})",
                    row=start + row + 1,
                    policy_id=results["policy_id"][row],
                )
                raise InputError(joined(": ", [policy, column, reason]))
            batches.append(in_plain_text(results))
    for warning in figure_warnings(merged_findings(findings), rows_valued):
        warn_caller(warning)
    for notice in notice_texts(notices):
        warn_caller(notice, PolicyWarning)
    results = pa.concat_tables(batches)
    if isinstance(portfolio, pa.Table):
        return results
    return cast(Frame, results.to_pandas().set_axis(portfolio.index))


def _is_selection(portfolio: Frame) -> bool:
    """Whether a pandas table still has the row numbers of a larger one."""
    if isinstance(portfolio, pa.Table) or portfolio.index.dtype.kind != "i":
        return False
    return bool(portfolio.index.max() >= len(portfolio))


def life_table(
    table: str | os.PathLike[str] | Mapping[str, Any],
    sex: Literal["M", "F"],
    birth_year: int | None = None,
    *,
    base_year: int | None = None,
    issue_age: int | Literal["ultimate"] | None = None,
) -> LifeTable:
    """One life on a bundled table, a table file, or a law given as in a basis.

    A select table needs `issue_age`: the age at issue, or "ultimate" for the ultimate rates alone.

    >>> round(life_table({"law": "de_moivre", "omega": 110}, "M").life_expectancy(60), 6)
    25.0
    """
    with addressing_python():
        if not isinstance(table, Mapping):
            mortality = find_table(os.fspath(table), base_year)
            for warning in mortality.warnings:
                warn_caller(warning)
            return LifeTable(mortality, sex, birth_year, issue_age=issue_age)
        if base_year is not None:
            raise InputError(_("a law has no base year"))
        return LifeTable(Law.parse(dict(table), _("the law")), sex, birth_year, issue_age=issue_age)


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn the caller of a public function, which must call this itself."""
    warnings.warn(Message.of(message).for_python, category, stacklevel=3)


def load_basis(basis: BasisSource) -> Assumptions:
    """The assumptions of a basis file, or of a dict whose paths start at the working folder."""
    if isinstance(basis, Mapping):
        return resolve_basis(dict(basis), Location.of("basis"))
    return read_basis(None if basis is None else Location.of(basis))


def to_date(day: Date | str) -> Date:
    if isinstance(day, Date):
        return day.date() if isinstance(day, datetime) else day
    try:
        return Date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(_("{day!r} is not a date such as 2025-12-31", day=day)) from None


def to_arrow(frame: Any) -> pa.Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            _("a portfolio is a pandas or Arrow table, not {kind}", kind=type(frame).__name__)
        )
    if any(name and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for name, column in frame.items():
        try:
            columns.append(pa.array(column, from_pandas=True))
        except (pa.ArrowException, ValueError, OverflowError):
            kinds = ", ".join(sorted({type(cell).__name__ for cell in column.dropna()}))
            raise InputError(
                _("the column {name!r} mixes types ({kinds}); give it one", name=name, kinds=kinds)
            ) from None
    return pa.Table.from_arrays(columns, [str(name) for name in frame.columns])


def _with_reasons(results: pa.Table, policies: Policies, valued: Valued) -> pa.Table:
    rows = from_numpy(np.arange(results.num_rows), policies.faults.valid)
    ours = later_result_names(policies.extra)
    for name in (ours.get(name, name) for name in valued.columns()):
        results = results.set_column(
            results.column_names.index(name), name, results[name].take(rows)
        )
    reasons = [joined(": ", cause).for_python for cause in policies.faults.causes]
    return results.append_column(
        "reject_reason", coded(policies.faults.cause_of_row, reasons).dictionary_decode()
    )
