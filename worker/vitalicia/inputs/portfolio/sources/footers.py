"""The rows of an export that are no policies: totals, a count of rows, a note."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from vitalicia.arrays import whole
from vitalicia.inputs.formats.sections import is_figure
from vitalicia.inputs.parsing import cells, vocabulary
from vitalicia.inputs.parsing.cells import LINE, shown
from vitalicia.inputs.parsing.row_labels import is_note, is_summary
from vitalicia.language import Rank, _, in_words, ranked

MOST_ROWS = 20
_DATES = ("birth_date", "issue_date")
_NUMBER = r"(\d+(?:[., ]\d{3})*)"
_ROWS = r"(?:fila|registro|linea|observacion|poliza|row|record|line|observation)(?:e?s|\(e?s\))?"
_COUNTS = (
    # SQL*Plus, psql, sqlcmd, Db2, MySQL and SAS, in English and in Spanish.
    re.compile(rf"[-#*( ]*(?:total:? )?{_NUMBER} {_ROWS}(?:[ .)].*)?"),
    re.compile(rf"[-#*( ]*(?:[a-z.]+ ){{0,3}}{_ROWS}(?: [a-z]+)? ?[:=]? ?{_NUMBER}[.) ]*"),
    re.compile(rf"(?:row ?count|count|n) ?[:=] ?{_NUMBER}"),
)
_REMARK = re.compile(
    r"(?:completion time|hora de finalizacion|elapsed|transcurrido|time|duracion|tiempo):.*"
    r"|sql>.*|spool off;?"
)


class Footer(NamedTuple):
    rows: int
    warnings: list[str]


def find(
    last: pa.Table, rows_before: int, names: list[str], columns: dict[str, str], row_word: str
) -> Footer:
    """The footer of a portfolio's last table. A count that is wrong stays, as a rejected row."""
    warnings: list[str] = []
    counts: list[tuple[int, str]] = []
    size = last.num_rows
    while size > max(0, last.num_rows - MOST_ROWS):
        row = last.slice(size - 1, 1)
        filled, ours = next(_written(row, names, columns))
        text = " ".join(map(cells.plain, filled))
        place = f"{in_words(row_word).capitalize()} {row[LINE][0].as_py()}"
        is_short = len(filled) <= 3
        count = next(filter(None, (pattern.fullmatch(text) for pattern in _COUNTS)), None)
        if is_short and count:
            place += f" ({shown(' '.join(filled).strip())})"
            counts.append((int(re.sub(r"\D", "", count[1])), place))
            warnings.append(_("{place} is taken for a count of rows, not a policy.", place=place))
        elif filled and (label := _summary_label(filled, ours)):
            warnings.append(
                _(
                    "{place} ({label}) is taken for a row of totals, not a policy.",
                    place=place,
                    label=shown(label),
                )
            )
        elif (is_short and _REMARK.fullmatch(text)) or _is_note(filled, ours):
            warnings.append(
                _(
                    "{place} ({text}) is taken for a remark, not a policy.",
                    place=place,
                    text=shown(filled[0]),
                )
            )
        else:
            break
        size -= 1
    for stated, place in counts:
        if stated != (rows := rows_before + size):
            warning = _(
                "{place} counts {stated:,} rows, but the file has {rows:,} above it.",
                place=place,
                stated=stated,
                rows=rows,
            )
            warning = _(
                "{warning} It may be incomplete, so that line is rejected.", warning=warning
            )
            return Footer(0, [ranked(Rank.serious, warning)])
    return Footer(last.num_rows - size, [ranked(Rank.minor, text) for text in warnings[::-1]])


def are_totals(rows: pa.Table, columns: dict[str, str]) -> list[bool]:
    """Whether each of these raw rows is one of totals, by the test that a footer's must pass."""
    written = _written(rows, rows.column_names, columns)
    return [bool(filled and _summary_label(filled, ours)) for filled, ours in written]


def _written(
    rows: pa.Table, names: list[str], columns: dict[str, str]
) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Each row's filled cells, and its plain cells by our names of the columns."""
    texts = (cells.filled(cells.as_utf8(cells.as_text(whole(rows[name])))) for name in names)
    for row in zip(*(column.to_pylist() for column in texts), strict=True):
        written = dict(zip(names, row, strict=True))
        ours = {name: cells.plain(written[header]) for name, header in columns.items()}
        yield list(filter(cells.plain, row)), ours


def _could_be_policy(ours: dict[str, str]) -> bool:
    """Whether a row has a date, or two of these: an id with digits, a sex and a product."""
    has_date = any(re.search(r"\d", ours.get(name, "")) for name in _DATES)
    sex = vocabulary.key(ours.get("sex", ""))
    has_sex = len(sex) == 1 or sex in vocabulary.CHOICES["sex"]
    has_product = bool(ours.get("product")) and not is_summary(ours["product"])
    has_id = re.fullmatch(r"\S*\d\S*", ours.get("policy_id", ""))
    return has_date or bool(has_sex and has_product) or bool(has_id and (has_sex or has_product))


def _summary_label(filled: list[str], ours: dict[str, str]) -> str | None:
    """The cell that marks a row of totals, or its first sum if it has no label; else None."""
    if _could_be_policy(ours):
        return None
    if ours.get("policy_id"):  # further along a policy's row, Media may be a class of risk
        keys = [ours.get(name) for name in ("policy_id", "product", "sex", *_DATES)]
        filled = [c for n, c in enumerate(filled) if n == 0 or cells.plain(c) in keys]
    elif all(map(is_figure, filled)):
        return filled[0]
    return next(filter(is_summary, filled), None)


def _is_note(filled: list[str], ours: dict[str, str]) -> bool:
    is_prose = bool(filled) and is_note(filled[0]) and not re.fullmatch(r"\S*\d\S*", filled[0])
    return is_prose and (len(filled) == 1 or not _could_be_policy(ours))
