"""`vitalicia tables` and its commands."""

import typer

from vitalicia.cli.options import LanguageFlag
from vitalicia.cli.session import Group
from vitalicia.cli.tables import (
    commutation,
    deviation,
    editing,
    fitting,
    importing,
    series,
    viewing,
)

app = typer.Typer(cls=Group, rich_markup_mode=None)


@app.callback()
def tables(language: LanguageFlag = None) -> None:
    """Show, build and project mortality tables."""


app.command("list")(viewing.list_tables)
app.command()(viewing.show)
app.command()(viewing.compare)
app.command()(commutation.commutation)
app.command("import")(importing.import_table)
for command in (
    *(fitting.fit, fitting.project, fitting.backtest, fitting.simulate, fitting.graduate),
    *(series.improvement, series.ratio, series.smooth),
    *(editing.splice, editing.blend, editing.close, editing.derive, deviation.deviation),
):
    app.command()(command)
