import json
import runpy
import tomllib

import pytest
from jsonschema import Draft202012Validator

from support import REFERENCE, ROOT

SCHEMAS = ROOT / "schemas"


def validator(name):
    schema = json.loads((SCHEMAS / f"{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_the_published_files_are_those_of_the_models():
    published = {str(f.relative_to(SCHEMAS)): f.read_text() for f in SCHEMAS.rglob("*.json")}
    current = runpy.run_path(str(SCHEMAS / "generate.py"))["files"]()
    assert published == current, "run: python schemas/generate.py"


@pytest.mark.parametrize("file", sorted((SCHEMAS / "examples").iterdir()), ids=lambda f: f.name)
def test_an_example_meets_its_schema_and_a_misspelling_does_not(file):
    schema, message = validator(file.stem.partition("-")[0]), json.loads(file.read_text())
    schema.validate(message)
    assert not schema.is_valid(message | {"verison": 1})


def test_real_bases_and_the_example_schedule_meet_their_schemas():
    bases = sorted(REFERENCE.glob("*/basis.toml"))
    assert bases
    for basis in bases:
        keys = tomllib.loads(basis.read_text())
        validator("basis").validate(json.loads(json.dumps(keys, default=str)))  # dates as text
    validator("schedule").validate(tomllib.loads((ROOT / "deploy" / "schedule.toml").read_text()))
