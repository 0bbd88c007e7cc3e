"""The flags that say how to read a portfolio, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from vitalicia.language import _

# For each key of ReadOptions: the flag's type, the name of its value, and its help.
FLAGS: dict[str, tuple[Any, str, str]] = {
    "mapping": (str, "FILE", "TOML file with your own headers, codes and constants."),
    "sheet": (str, "NAME", "The sheet that holds the policies."),
    "encoding": (str, "NAME", "Encoding of a text file, such as cp850.  [default: detected]"),
    "delimiter": (str, "CHAR", "What separates cells: a character, or tab.  [default: detected]"),
    "decimal": (str, "point|comma", "The decimal mark.  [default: detected]"),
    "date_order": (str, "dmy|mdy|ymd", "Order of a date such as 01/02/2003.  [default: detected]"),
    "century_start": (int, "YEAR", "Two-digit years lie in the hundred years from this one."),
    "date_origin": (
        str,
        "NAME",
        "Of dates written as numbers: excel, excel-1904, sas, unix, sas-seconds, unix-seconds, "
        "unix-milliseconds or spss.",
    ),
    "m_means": (str, "male|female", "The sex that M stands for.  [default: detected]"),
    "percent": (list[str], "COLUMN", "A rate column in which 2 means 2%. Repeatable."),
    "fraction": (list[str], "COLUMN", "A rate column in which 2 means 200%. Repeatable."),
    "extra": (list[str], "HEADER", "A column to carry into the results unread. Repeatable."),
}
DECIMAL_MARKS = {".": "point", ",": "comma"}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags; it receives them as one keyword, `reading`."""

    @functools.wraps(command)
    def with_flags(*arguments: Any, **keywords: Any) -> None:
        from vitalicia.schemas.reading import ReadOptions
        from vitalicia.storage.location import job_place

        given = {key: value for key in FLAGS if (value := keywords.pop(key, None)) is not None}
        if "mapping" in given:
            given["mapping"] = job_place(given["mapping"])
        if "decimal" in given:
            given["decimal"] = DECIMAL_MARKS.get(given["decimal"], given["decimal"])
        command(*arguments, reading=ReadOptions.parse(given, _("reading flags")), **keywords)

    # The annotation of `reading` may name a class that is imported only for type checking.
    parameters = [
        parameter.replace(annotation=_evaluated(parameter.annotation, command))
        for parameter in inspect.signature(command).parameters.values()
        if parameter.name != "reading"
    ]
    parameters += [_flag(key, *description) for key, description in FLAGS.items()]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _evaluated(annotation: Any, command: Callable[..., None]) -> Any:
    if not isinstance(annotation, str):
        return annotation
    return eval(annotation, inspect.unwrap(command).__globals__)


def _flag(key: str, kind: Any, value_name: str, text: str) -> inspect.Parameter:
    option = typer.Option("--" + key.replace("_", "-"), metavar=value_name, help=text)
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def advise_on_own_codes(faulty_columns: Iterable[str]) -> None:
    """For a portfolio in which no row can be valued, point to `init` if products are a cause."""
    if "product" in faulty_columns:
        advice = _(
            "If the portfolio has product codes of its own, give their meanings in a --mapping "
            "file, which `vitalicia init` drafts."
        )
        print("\n" + advice)
