"""Columns of a run's files that other tools would misread, or refuse."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from vitalicia.language import _
from vitalicia.schemas.policies import result_fields


def ours_first(header: Sequence[str], own: range) -> list[int]:
    """The order in which to write columns, where `own` are the places of the user's.

    One that is named like ours but for its case goes last: DuckDB gives the name to the first.
    """
    ours = {name.casefold() for place, name in enumerate(header) if place not in own}
    return sorted(range(len(header)), key=lambda n: n in own and header[n].casefold() in ours)


def case_warnings(file: str, header: Sequence[str]) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for name in header:
        alike.setdefault(name.casefold(), []).append(name)
    if clashes := [" / ".join(names) for names in alike.values() if len(names) > 1]:
        yield _(
            "Columns of {file} whose names are the same if case is ignored: {names}. DuckDB "
            "gives the name to the first, and Spark refuses the file. Rename the portfolio's "
            "column if you use such a tool.",
            file=file,
            names=", ".join(clashes),
        )


def results_warnings(schema: pa.Schema) -> Iterator[str]:
    yield from case_warnings("results/", schema.names)
    # The text of a type also shows what a list or a struct holds.
    if names := [field.name for field in schema if "timestamp[ns" in str(field.type)]:
        yield _(
            "Columns carried into the results as timestamps in nanoseconds, which Spark 3 "
            "refuses to read: {names}. If you use it, save them in microseconds in the portfolio.",
            names=", ".join(names),
        )


def renamed_result_warnings(results: pa.Schema) -> list[str]:
    """A warning for each result that gave up its name to a column of the portfolio."""
    return [
        _(
            "The portfolio has its own column {name}, so that result is called {stored}.",
            name=name,
            stored=stored,
        )
        for name, stored in result_fields(results).items()
        if stored != name
    ]
