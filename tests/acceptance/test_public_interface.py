"""What programs may rely on. Each line of tests/data/public-interface.txt must stay true.

After adding to the interface, list the additions there: run this file as a script.
"""

import inspect
import json
from pathlib import Path

import typer.main

import vitalicia
from vitalicia.cli.app import app
from vitalicia.runs import folder, rejects
from vitalicia.schemas.columns import COLUMNS, Status
from vitalicia.schemas.results import RESULTS
from vitalicia.valuation.ledger import ITEMS

ROOT = Path(__file__).parents[2]
PINNED = ROOT / "tests" / "data" / "public-interface.txt"
STORED_RUN = ROOT / "tests" / "data" / "run-format-1" / "run"


def python_api():
    members = {name: getattr(vitalicia, name) for name in vitalicia.__all__}
    examples = vitalicia.life_table("PASEM2010", "M"), vitalicia.open_run(STORED_RUN)
    for example in examples:  # instances, which also have the attributes that __init__ sets
        kind, public = type(example), (name for name in dir(example) if name[0] != "_")
        members |= {f"{kind.__name__}.{name}": getattr(kind, name, None) for name in public}
    for name, member in members.items():
        yield f"python {name}"
        if "." in name and not inspect.isfunction(member):
            yield f"python {name} (attribute)"
        if inspect.isfunction(member) or member in map(type, examples):
            for place, given in enumerate(inspect.signature(member).parameters.values()):
                where = "keyword" if given.kind is given.KEYWORD_ONLY else place
                default = "" if given.default is given.empty else f" = {given.default!r}"
                yield f"python {name} ({where}) {given.name}{default}"


def commands(command, path):
    for place, given in enumerate(command.params):
        flags = [flag for flag in (*given.opts, *given.secondary_opts) if flag.startswith("-")]
        variable = [f"${given.envvar}"] if given.envvar else []
        for name in (*(flags or [f"argument {place}"]), *variable):
            yield f"{path} {name}{' (required)' * given.required}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{path} {name}")


def columns_and_files():
    for name, column in COLUMNS.items():
        yield f"portfolio {name}{' (required)' * column.required}"
        yield from (f"portfolio {name} = {choice}" for choice in column.choices)
    yield from (f"results {name}" for name in RESULTS)
    yield from (f"results status = {label}" for label in Status.labels())
    yield from (f"rejects {name}" for name in rejects.HEADER)
    yield from (f"cashflows {name}" for name in ITEMS)
    yield from (f"run folder {name}" for name in folder.CONTENTS if name != folder.WORK)


def messages():
    for file in sorted((ROOT / "schemas").glob("*.schema.json")):
        schema = json.loads(file.read_text())
        for model in (schema, *schema.get("$defs", {}).values()):
            for key in model.get("properties", ()):
                yield f"{file.name} {model['title']}.{key}"


def interface():
    command_line = commands(typer.main.get_command(app), "vitalicia")
    return [*python_api(), *command_line, *columns_and_files(), *messages()]


def test_nothing_has_been_taken_away_or_changed():
    assert set(PINNED.read_text().splitlines()) - set(interface()) == set()


def test_everything_new_has_been_pinned():
    assert set(interface()) - set(PINNED.read_text().splitlines()) == set()


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{line}\n" for line in dict.fromkeys([*pinned, *interface()])))
