"""The text of a drafted mapping, which lists every column and code of an extract."""

from collections.abc import Iterator

from vitalicia.inputs.drafting.codes import Code, codes_of, likely_meanings, products_without_class
from vitalicia.inputs.drafting.extract import Extract, holds_codes
from vitalicia.inputs.drafting.toml_text import comment, entry, literal, switched_off
from vitalicia.inputs.formats import limits
from vitalicia.inputs.parsing.cells import shown
from vitalicia.inputs.portfolio import headers
from vitalicia.inputs.portfolio.inference.survey import LARGE_FROM
from vitalicia.inputs.portfolio.mapping import CARRIED_ONLY, FREQUENCIES, OPEN, READING_KEYS
from vitalicia.inputs.portfolio.row_context import APPLIES_TO
from vitalicia.language import N_, Translated, _
from vitalicia.schemas.columns import COLUMNS

_ANSWERS = {
    "decimal": '"point", "comma"',
    "date_order": '"dmy", "mdy", "ymd"',
    "century_start": "1930",
    "date_origin": '"excel", "sas", "unix"',
}
_FREQUENCY = N_('Times a year, without quotes: 1, 2, 3, 4, 6 or 12; "" for a single premium.')
_WHAT_CODES_MEAN = Translated(
    {
        **dict.fromkeys(FREQUENCIES, _FREQUENCY),
        **dict.fromkeys(("sex", "sex_2"), N_('On the right, "M" is male and "F" is female.')),
        "in_force": N_('"yes", "no", or "paid_up": in force, with no premium still to come.'),
        "cover": N_(
            '"" for the cover that the product itself pays, or the name of a cover of the basis, '
            'such as "disability" or "accident".'
        ),
    }
)
_CANDIDATES_SHOWN, _ANY_COLUMN = 6, "NAME"


def mapping_text(extract: Extract) -> str:
    introduction = _(
        'How {file} is read. Rows: {rows:,}. Replace each "?", and check the other lines: they '
        "are guesses from the headers and the cells.",
        file=shown(extract.place.name),
        rows=extract.rows,
    )
    strict = entry("strict", True, _("a column or a code that is not listed here is never guessed"))
    sections = [_reading, _columns, _other_columns, _units, _codes, _doubtful_codes, _rules]
    blocks = [[*comment(introduction), strict], *(list(lines(extract)) for lines in sections)]
    return "\n\n".join("\n".join(lines).strip("\n") for lines in blocks if lines) + "\n"


def _cells(extract: Extract, header: str) -> str:
    return ", ".join(map(shown, extract.examples(header))) or _("empty")


def _perhaps(candidates: list[str]) -> str:
    written = ", ".join(candidates[:_CANDIDATES_SHOWN])
    return _("perhaps {candidates}", candidates=written) if candidates else ""


def _remark(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _reading(extract: Extract) -> Iterator[str]:
    given = extract.options.model_dump(include=set(READING_KEYS), exclude_none=True)
    asked = {key: text for key, text in extract.format.questions.items() if key in _ANSWERS}
    yield from ["[reading]"] if given or asked else []
    yield from (entry(key, value) for key, value in given.items())
    for key, question in asked.items():
        yield from comment(question.removeprefix(f"{extract.place}: "))
        yield entry(key, OPEN, _perhaps([_ANSWERS[key]]))


def _columns(extract: Extract) -> Iterator[str]:
    yield "[columns]"
    yield from comment(_("Our name = your header."))
    for name, header in extract.columns.items():
        is_shared = name in FREQUENCIES and list(extract.columns.values()).count(header) > 1
        shared = _("read in the rows to which it applies") if is_shared else ""
        yield entry(name, header, _remark(_cells(extract, header), shared))
    apart = _("tells apart the rows of one policy")
    if extract.item:
        yield entry("item", extract.item, apart)
    elif extract.item_candidates:
        several = _("one header, or several in square brackets")
        yield entry(
            "item",
            OPEN,
            _remark(apart, several, _perhaps([*map(literal, extract.item_candidates)])),
        )
    for name in headers.lacking(extract.columns):
        if [name, f"current_{name}"] not in extract.doubtful.values():
            likely = _perhaps([*map(literal, extract.candidates_for(name))])
            yield entry(name, OPEN, _remark(likely, _("or give it under [constants]")))


def _other_columns(extract: Extract) -> Iterator[str]:
    others = [h for h in extract.headers if h not in (*extract.columns.values(), *extract.item)]
    if not others:
        return
    yield "[other_columns]"
    yield from comment(
        _(
            'Your header = our name for it, or "carried" to pass it to the results unread. '
            "For a column that is to be read, remove the # from its [codes] or [units] below."
        )
    )
    for header in others:
        held, names = extract.contents[header], extract.doubtful.get(header)
        likely = _perhaps([*map(literal, names or ())])
        if names and names[1:] == [f"current_{names[0]}"]:
            likely = _(
                '"{first}" if it is the amount of the first year, "{current}" if it is today\'s',
                first=names[0],
                current=names[1],
            )
        many = _("more than {limit:,} different cells", limit=limits.CODES)
        is_worded = extract.has_codes(header)
        shows = "" if is_worded else _cells(extract, header)
        remark = _remark(likely, shows, many if held.codes is None else "")
        yield entry(header, CARRIED_ONLY if names is None else OPEN, remark)
        if is_worded and not _may_be_coded(extract, header):
            counted = (f"{shown(code)} ({rows})" for code, rows in extract.codes(header))
            yield from comment(_("Its codes and their rows: {codes}.", codes=", ".join(counted)))


def _units(extract: Extract) -> Iterator[str]:
    lines, evidence = [], extract.survey.evidence
    for name, header in extract.columns.items():
        if name not in LARGE_FROM:
            continue
        if name in extract.format.style["percent"]:
            unit = "percent"
        elif name in extract.format.questions:
            unit = OPEN
        elif evidence("small", name) or evidence("large", name):
            is_said = any(headers.is_word_for(w, name, header) for w in extract.options.fraction)
            is_doubtful = headers.says_percent(header) or (
                evidence("large", name) and header != name
            )
            unit = OPEN if is_doubtful and not is_said else "fraction"
        else:  # only zeros, or every cell has its sign
            continue
        lines.append(entry(name, unit, _cells(extract, header)))
    heading = ["[units]"] if lines else switched_off("[units]")
    for header, names in extract.doubtful.items():
        if names and names[0] in LARGE_FROM:
            remark = _("if {header} is read", header=shown(header))
            lines += switched_off(entry(names[0], OPEN, _remark(remark, _cells(extract, header))))
    if lines:
        yield from heading
        yield from comment(_('"percent" if 2 means 2%, or "fraction" if 0.02 does.'))
        yield from lines


def _codes(extract: Extract) -> Iterator[str]:
    for name, header in extract.columns.items():
        is_shared = name == FREQUENCIES[1] and extract.columns.get(FREQUENCIES[0]) == header
        if is_shared or not holds_codes(name) or not (codes := codes_of(extract, name)):
            continue
        yield f"\n[codes.{name}]"
        # A line such as M = "F" looks like a slip unless it is explained.
        if name in ("sex", "sex_2") or any(code.meaning == OPEN for code in codes):
            yield from comment(_meanings(name))
        for code in codes:
            yield entry(code.text, code.meaning, _code_remark(extract, name, header, code))


def _meanings(name: str) -> str:
    return _WHAT_CODES_MEAN.get(name, ", ".join(map(literal, COLUMNS[name].choices)))


def _may_be_coded(extract: Extract, header: str) -> list[str]:
    """The columns of codes that an unread header may give; NAME if it is anyone's guess."""
    if header in extract.item or not extract.has_codes(header):
        return []
    names = extract.doubtful.get(header)
    lacking = [n for n in headers.lacking(extract.columns) if COLUMNS[n].kind == "choice"]
    likely = [n for n in lacking if header in extract.candidates_for(n)[:1]]
    if likely := [*filter(holds_codes, names or ()), *likely]:
        return likely
    is_unknown = names is not None and extract.kind(header) != "figures" and names != ["item"]
    return [_ANY_COLUMN] if is_unknown else []


def _doubtful_codes(extract: Extract) -> Iterator[str]:
    """The [codes] of the columns that are not yet read, ready to be switched on."""
    for header in [h for h in extract.headers if h not in extract.columns.values()]:
        for name in _may_be_coded(extract, header)[:1]:
            advice = _(
                "If {header} is read, remove the # from these codes, and put its column's name "
                "in their heading.",
                header=shown(header),
            )
            yield from ["", *comment(advice), *switched_off(f"[codes.{name}]")]
            yield from switched_off(*comment(_meanings(name) if name in COLUMNS else ""))
            for text, rows in extract.codes(header):
                remark = _code_remark(extract, name, header, Code(text, rows, OPEN))
                yield from switched_off(entry(text, OPEN, remark))


def _code_remark(extract: Extract, name: str, header: str, code: Code) -> str:
    rows = _("rows: {rows:,}", rows=code.rows)
    if code.meaning != OPEN:
        return rows
    descriptions = extract.descriptions(header, code.text)
    meanings = likely_meanings(name, code.text, descriptions)
    likely = _perhaps(
        [meaning if meaning.isdecimal() else literal(meaning) for meaning in meanings]
    )
    beside = _("beside {cells}", cells=", ".join(map(shown, descriptions))) if descriptions else ""
    return _remark(rows, likely, beside)


def _rules(extract: Extract) -> Iterator[str]:
    yield from comment(
        _(
            "A rule replaces [columns] and [constants] in the rows that have its codes, or leaves "
            "them out. For example:"
        )
    )
    header = extract.columns.get("product", extract.headers[0])
    when = f'when = {{ {literal(header)} = ["A", "B"] }}'
    constants = 'constants = { refund = "premiums" }'
    yield from switched_off("[[rules]]", when, 'columns = { surrender_value = "" }', constants)
    yield from switched_off("[[rules]]", when, entry("leave_out", _("Valued elsewhere")))
    if products := products_without_class(extract):
        yield ""
        yield from comment(_("Each of these rules puts a product in its own class of the basis."))
    for code in products:
        when = f"when = {{ {literal(header)} = {literal(code.text)} }}"
        constants = f"constants = {{ risk_class = {literal(code.text)} }}"
        yield from switched_off("[[rules]]", when, constants)
    for name, header in extract.columns.items():
        if name in APPLIES_TO and name not in FREQUENCIES and header != name:
            yield from _where_it_does_not_apply(extract, name, header)


def _where_it_does_not_apply(extract: Extract, name: str, header: str) -> Iterator[str]:
    """A rule that empties a column, such as a balance, for the products that fill it idly."""
    scope = APPLIES_TO[name]
    fitting = [OPEN, *(value.name for value in scope.values)]
    codes = codes_of(extract, scope.column) if scope.values else []
    stray = [
        code.text
        for code in codes
        if code.meaning not in fitting
        and any(
            c.strip("0/.,- ")
            for c in extract.beside(extract.columns[scope.column], code.text, header)
        )
    ]
    if stray:
        yield "\n[[rules]]"
        yield from comment(
            _(
                "{header} is read as {name} only for {rows}.",
                header=shown(header),
                name=name,
                rows=_(scope.rows),
            )
        )
        listed = ", ".join(map(literal, stray))
        yield f"when = {{ {literal(extract.columns[scope.column])} = [{listed}] }}"
        yield f'columns = {{ {name} = "" }}'
