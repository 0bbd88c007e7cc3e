"""The last rows of an export that are no policies: a total, a count of rows, a timing."""

import re
from typing import NamedTuple

import pyarrow as pa

from vitalicia.arrays import whole
from vitalicia.inputs.parsing import cells
from vitalicia.inputs.parsing.cells import LINE, shown
from vitalicia.language import _, in_words

MOST_ROWS = 8
_TOTAL = re.compile(r"(gran |grand )?(total|totales|totals|suma|sumas|sum)\b")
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
    date_headers = [columns[name] for name in ("birth_date", "issue_date") if name in columns]
    warnings: list[str] = []
    counts: list[tuple[int, str]] = []
    size, has_total = last.num_rows, False
    while size > max(0, last.num_rows - MOST_ROWS):
        row = last.slice(size - 1, 1)
        written = {name: cells.as_text(whole(row[name]))[0].as_py() or "" for name in names}
        filled = [cell for cell in written.values() if cells.plain(cell)]
        text = " ".join(map(cells.plain, filled))
        place = f"{in_words(row_word).capitalize()} {row[LINE][0].as_py()}"
        is_short = len(filled) <= 3
        totals = [cell for cell in filled if _TOTAL.match(cells.plain(cell))]
        has_date = any(re.search(r"\d", written[header]) for header in date_headers)
        count = next(filter(None, (pattern.fullmatch(text) for pattern in _COUNTS)), None)
        if is_short and count:
            place += f" ({shown(' '.join(filled).strip())})"
            counts.append((int(re.sub(r"\D", "", count[1])), place))
            warnings.append(_("{place} is taken for a count of rows, not a policy.", place=place))
        elif is_short and _REMARK.fullmatch(text):
            warnings.append(
                _(
                    "{place} ({filled}) is taken for a remark, not a policy.",
                    place=place,
                    filled=shown(filled[0]),
                )
            )
        elif totals and not has_date and not has_total:
            has_total = True
            warnings.append(
                _(
                    "{place} ({totals}) is taken for a row of totals, not a policy.",
                    place=place,
                    totals=shown(totals[0]),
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
            return Footer(
                0, [_("{warning} It may be incomplete, so that line is rejected.", warning=warning)]
            )
    return Footer(last.num_rows - size, warnings[::-1])
