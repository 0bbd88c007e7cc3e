"""`vitalicia tables` and its commands."""

import typer

from vitalicia.cli.tables import compare, importing, listing, show
from vitalicia.cli.tables.editing import blend, close, derive, deviation, splice
from vitalicia.cli.tables.fitting import backtest, fit, graduate, project, simulate

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Show, build and project mortality tables."
)
app.command("list")(listing.list_tables)
app.command()(show.show)
app.command()(compare.compare)
app.command("import")(importing.import_table)
for command in (
    *(fit.fit, project.project, backtest.backtest, simulate.simulate, graduate.graduate),
    *(splice.splice, blend.blend, close.close, derive.derive, deviation.deviation),
):
    app.command()(command)
