"""The Society of Actuaries' XTbML: one table of rates by age, for one sex."""

import re
from xml.etree import ElementTree

from vitalicia.errors import InputError
from vitalicia.inputs.formats.grid import Grid
from vitalicia.inputs.parsing.cells import shown

_NOT_MORTALITY = re.compile(r"(?i)scale|factor|termination|claim|incidence|recovery|remarriage")


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def read_xtbml(text: str, source: str) -> Grid:
    if "<!DOCTYPE" in text:
        raise InputError(f"{source} is not XTbML: it declares a document type")
    try:
        # The text is decoded already, whatever encoding it declares.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{source} is not well-formed XML: {error}") from None
    tables = root.findall("{*}Table")
    if not root.tag.endswith("XTbML") or not tables:
        raise InputError(f"{source} is XML, but not an XTbML table")
    axes = [axis.findtext("{*}AxisName", "Age").strip() for axis in root.iterfind(".//{*}AxisDef")]
    if len(tables) > 1 or len(axes) > 1 or tables[0].find(".//{*}Axis/{*}Axis") is not None:
        raise InputError(
            f"{source} has rates by {' and '.join(dict.fromkeys(axes))} in {len(tables)} table(s). "
            "Select tables and other tables with more than an age axis are not supported"
        )
    if axes and "age" not in axes[0].lower():
        raise InputError(f"{source} has rates by {shown(axes[0])}, not by age")
    if _NOT_MORTALITY.search(content := root.findtext(".//{*}ContentType", "")):
        raise InputError(f"{source} holds {shown(content)}, not rates of mortality")
    if not re.fullmatch(r"[0.,\s]*", root.findtext(".//{*}ScalingFactor", "")):
        raise InputError(f"{source} has a ScalingFactor other than 0, which is not supported")
    rows = [[y.get("t", "").strip(), (y.text or "").strip()] for y in root.iterfind(".//{*}Y")]
    if not rows:
        raise InputError(f"{source} has no rates")
    numbered = enumerate(text.split("\n"), 1)
    lines = [n for n, line in numbered for _ in re.finditer(r"<(?:[^\s<>:]+:)?Y[\s/>]", line)]
    return Grid(source, ["age", "value"], rows, lines, [], has_commas_between_cells=True)
