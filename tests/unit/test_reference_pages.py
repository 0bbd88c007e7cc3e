"""The manual's reference is current, and says what every column, key and spelling means."""

import re
import runpy

import pyarrow.parquet as pq

from small_runs import run
from support import ROOT
from vitalicia.inputs.parsing import cover_words, header_words, vocabulary
from vitalicia.schemas import columns, results
from vitalicia.schemas.basis import Basis

PAGES = runpy.run_path(str(ROOT / "docsite" / "reference.py"))["pages"]


def rows(page, heading=None):
    """The cells of each row that starts with a name, in the page or under one of its headings."""
    text = PAGES()[page]
    if heading:
        text = text.split(f"# {heading}\n")[1].split("\n#")[0]
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| `")]


def names(page, heading=None):
    return {cells[0].strip("`") for cells in rows(page, heading)}


def test_the_committed_pages_are_those_of_the_code():
    files = (ROOT / "docs" / "reference").iterdir()
    committed = {file.name: file.read_text(encoding="utf-8") for file in files}
    assert committed == PAGES(), "run: python docsite/reference.py"


def test_every_portfolio_and_result_column_has_one_meaning():
    inputs = [name for topic in columns.MEANINGS.values() for name in topic]
    assert sorted(inputs) == sorted([*columns.COLUMNS, columns.cover_column("NAME")])
    net = set(map(results.net_of, results.SHOCKS))
    assert results.MEANINGS.keys() == results.RESULTS.keys() - net
    assert [cells[0] for cells in rows("columns.md") if not cells[-1].endswith(".")] == []


def test_every_key_of_a_basis_is_listed_with_its_meaning():
    schema, page = Basis.model_json_schema(), PAGES()["basis-keys.md"]
    for model in (schema, *schema["$defs"].values()):
        for name, key in model["properties"].items():
            assert key.get("description"), f"{model['title']}.{name} has no description"
            assert key["description"] in page or f"{name} = …" in page, name


def test_the_columns_of_a_runs_files_are_those_listed(tmp_path):
    inputs = ROOT / "tests" / "data" / "run-1.2.0"
    header, *lines = (inputs / "portfolio.csv").read_text().splitlines()
    portfolio, out = tmp_path / "portfolio.csv", tmp_path / "run"
    portfolio.write_text("\n".join([f"{header},item,theirs", *(f"{row},a,1" for row in lines)]))
    keys = {"cashflows": True, "cashflow_step": "month", "reconcile": "theirs"}
    run(out, portfolio, inputs / "basis.toml", **keys)

    def written(name):
        return set((out / name).read_text(encoding="utf-8-sig").splitlines()[0].split(","))

    flows = set(pq.read_schema(out / "cashflows.parquet").names)
    assert flows == names("columns.md", "cashflows.parquet")
    for name in "rejects.csv", "supervisory.csv", "reconciliation.csv", "treaties.csv":
        assert written(name) - {"product"} == names("columns.md", name), name
    totals = {*results.RESULTS, results.scenario_column("hard_times")}
    assert written("summary.csv") - totals == names("columns.md", "summary.csv")


def test_every_word_that_is_understood_is_listed():
    page = PAGES()["spellings.md"]
    listed = {vocabulary.key(word) for word in re.split("[,|]", page)}
    known = [header_words.HEADERS, header_words.LAST_RESORT_HEADERS, header_words.TENTATIVE_HEADERS]
    known += [header_words.ABBREVIATIONS, cover_words.USUAL_COVERS]
    known += [*vocabulary.CHOICES.values(), *vocabulary.COUNT_WORDS.values()]
    english = {vocabulary.key(label) for c in columns.COLUMNS.values() for label in c.choices}
    assert set().union(*known) - listed - english == set()


def test_a_header_is_dated_by_the_release_that_first_read_it():
    found = rows("spellings.md", "Headers that are read if their cells agree")
    releases = {name.strip("`"): release for name, _, release in found}
    assert (releases["exit_cause"], releases["cover"]) == ("1.1.0", "1.2.0")
