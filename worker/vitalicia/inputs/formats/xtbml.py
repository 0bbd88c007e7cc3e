"""The Society of Actuaries' tables: XTbML, and the same content exported as CSV or a workbook."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid, Page
from vitalicia.inputs.parsing.cells import STORED, shown
from vitalicia.language import _

_NOT_MORTALITY = re.compile(
    r"(?i)factor|termination|claim|incidence|recovery|remarriage|persistency"
)
_EXPORTED_AXES = "Row\\Column"


class _Entry(NamedTuple):
    line: int
    keys: tuple[str, ...]  # the age, and then a duration or a year
    value: str


@dataclass
class _Part:
    """One of the file's tables."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = ""
    entries: list[_Entry] = field(default_factory=list)

    @property
    def has_durations(self) -> bool:
        by_two = len(self.entries[0].keys) == 2
        return by_two and any(axis.lower().startswith("du") for axis in self.axes)


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def read_xtbml(text: str, source: str) -> list[Grid]:
    if "<!DOCTYPE" in text:
        raise InputError(_("{source} is not XTbML: it declares a document type", source=source))
    try:
        # The text is decoded already, whatever encoding it declares.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(
            _("{source} is not well-formed XML: {error}", source=source, error=error)
        ) from None
    if not root.tag.endswith("XTbML") or root.find("{*}Table") is None:
        raise InputError(_("{source} is XML, but not an XTbML table", source=source))
    numbered = enumerate(text.split("\n"), 1)
    value_lines = (
        n for n, line in numbered for __ in re.finditer(r"<(?:[^\s<>:]+:)?Y[\s/>]", line)
    )
    lines = dict(zip(root.iterfind(".//{*}Y"), value_lines, strict=False))
    parts = []
    for table in root.iterfind("{*}Table"):
        axes = [a.findtext("{*}AxisName", "Age").strip() for a in table.iterfind(".//{*}AxisDef")]
        entries = [
            _Entry(
                lines.get(y, 0),
                tuple(key.strip() for key in (axis.get("t"), y.get("t", "")) if key is not None),
                (y.text or "").strip(),
            )
            for axis in table.iterfind("{*}Values/{*}Axis")
            for y in axis.iterfind(".//{*}Y")
        ]
        description, scaling = (
            table.findtext(f".//{{*}}{tag}", "") for tag in ("TableDescription", "ScalingFactor")
        )
        parts.append(_Part(description, axes, scaling, entries))
    name, content = (root.findtext(f".//{{*}}{tag}", "") for tag in ("TableName", "ContentType"))
    return _grids(source, name, content, parts)


def read_exported(page: Page) -> list[Grid] | None:
    """The tables of the Society's CSV or Excel export; None if the page is not one."""
    if not any(row[:1] == [_EXPORTED_AXES] for __, row in page.records):
        return None
    facts: dict[str, str] = {}
    parts: list[_Part] = []
    across: list[str] = []
    for line, cells in page.records:
        label, *rest = [cell.removeprefix(STORED).strip() for cell in cells] + [""]
        if label.startswith("Table #") or (label == _EXPORTED_AXES and not parts):
            parts.append(_Part())
            across = []
        if not parts:
            facts[label] = rest[0]
        elif label == "Table Description:":
            parts[-1].description = rest[0]
        elif label == "Scaling Factor:":
            parts[-1].scaling = rest[0]
        elif label.endswith("AxisName:"):
            parts[-1].axes = list(filter(None, rest))
        elif label == _EXPORTED_AXES:
            across = list(filter(None, rest))
        elif across and label:
            parts[-1].entries += [
                _Entry(line, (label, key) if len(across) > 1 else (label,), value.strip())
                for key, value in zip(across, cells[1:], strict=False)
            ]
    return _grids(page.source, facts.get("Table Name:", ""), facts.get("Content Type:", ""), parts)


def _grids(source: str, name: str, content: str, parts: list[_Part]) -> list[Grid]:
    if _NOT_MORTALITY.search(content):
        raise InputError(
            _(
                "{source} holds {content}, not rates of mortality",
                source=source,
                content=shown(content),
            )
        )
    for part in parts:
        _check(source, part)
    if "scale" in content.lower():
        measure = "reduction scale"
    elif any(_exceeds_one(entry.value) for part in parts for entry in part.entries):
        measure = "value"  # survivors, or rates in another unit
    else:
        measure = "mx" if re.search(r"(?i)central (?:death |mortality )?rate", name) else "q"

    def grid(headers: list[str], rows: list[tuple[int, list[str]]], title: str) -> Grid:
        cells, lines = [row for __, row in rows], [line for line, __ in rows]
        return Grid(source, [*headers, measure], cells, lines, [name, title], None, True)

    if len(parts) > 1 and all(_is_select(part, parts[-1]) for part in parts[:-1]):
        rows = [row for part in parts[:-1] for row in _select_rows(source, part)]
        rows += [(line, ["", keys[0], value]) for line, keys, value in parts[-1].entries]
        return [grid(["issue age", "attained age"], rows, name)]
    grids = []
    for part in parts:
        keys = part.entries[0].keys
        if part.has_durations:
            raise InputError(
                _("{source} has select rates, but no ultimate rates to follow them", source=source)
            )
        ages = [int(entry.keys[0]) for entry in part.entries if entry.keys[0].isdecimal()]
        if len(keys) == 1 and len(ages) > 2 and all(b - a > 1 for a, b in pairwise(ages)):
            raise InputError(
                _(
                    "{source} is an abridged table; only single years of age can be used",
                    source=source,
                )
            )
        headers = ["age"] if len(keys) == 1 else ["year", "age"][:: 1 if len(keys[0]) > 3 else -1]
        rows = [(line, [*keys, value]) for line, keys, value in part.entries]
        grids.append(grid(headers, rows, part.description if len(parts) > 1 else name))
    return grids


def _exceeds_one(text: str) -> bool:
    with suppress(ValueError):
        return float(text.removeprefix(STORED)) > 1
    return False


def _check(source: str, part: _Part) -> None:
    if not part.entries:
        raise InputError(_("{source} has a table without rates", source=source))
    if not re.fullmatch(r"[0.,\s]*", part.scaling):
        raise InputError(
            _("{source} has a ScalingFactor other than 0, which is not supported", source=source)
        )
    axes = sorted(axis.lower() for axis in part.axes) or ["age"]
    others = [axis for axis in axes if "age" not in axis]
    if len(others) != len(axes) - 1 or not re.fullmatch("|du\\w+|year", " ".join(others)):
        raise InputError(
            _(
                "{source} has rates by {axes}, not by age, or by age and a duration or a year",
                source=source,
                axes=shown(_(" and ").join(part.axes)),
            )
        )
    if len({len(entry.keys) for entry in part.entries}) > 1:
        raise InputError(
            _("{source} has rates with and without a second axis in one table", source=source)
        )


def _is_select(part: _Part, last: _Part) -> bool:
    """Whether `part` has select rates, perhaps of one year only, and `last` the ultimate ones."""
    if len(last.entries[0].keys) > 1:
        return False
    words, later = part.description.lower(), last.description.lower()
    one_year = len(part.axes) == 2 or ("select age" in words and "ultimate age" in later)
    return part.has_durations or (len(part.entries[0].keys) == 1 and one_year)


def _select_rows(source: str, part: _Part) -> list[tuple[int, list[str]]]:
    if bad := [entry for entry in part.entries if not all(map(str.isdecimal, entry.keys))]:
        raise InputError(
            _(
                "{source}, line {line}: an age or a duration is not a number",
                source=source,
                line=bad[0].line,
            )
        )
    cells = [
        (line, int(keys[0]), int((*keys, "0")[1]), value) for line, keys, value in part.entries
    ]
    first = min(1, *(cell[2] for cell in cells))
    # British tables list q[x-t]+t, by attained age.
    is_attained = "[x-t]" in part.description.replace(" ", "")
    rows = []
    for line, age, duration, value in cells:
        issue_age = age - is_attained * (duration - first)
        if issue_age >= 0:
            rows.append((line, [str(issue_age), str(issue_age + duration - first), value]))
    return rows
