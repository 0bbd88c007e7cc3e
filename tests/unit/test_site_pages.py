"""What the site adds to the manual's files. `make docs` builds it, and checks its links."""

import runpy

import pytest

import vitalicia
from support import ROOT


@pytest.fixture(scope="module")
def generated():
    return runpy.run_path(str(ROOT / "docsite" / "generated.py"))


def pinned(start):
    lines = (ROOT / "tests" / "data" / "public-interface.txt").read_text().splitlines()
    return [line.removesuffix(" (required)") for line in lines if line.startswith(start)]


def test_the_navigation_is_the_readmes_table_and_then_the_reference(generated):
    readme = (
        "See [a page](docs/other.md).\n\n| Page | What |\n|---|---|\n| **First** | |\n"
        "| [One](docs/one.md) | Its text |\n| [Columns](docs/reference/columns.md) | |\n"
    )
    sections = generated["sections"](readme)
    assert sections["First"] == [("One", "docs/one.md"), ("Columns", "docs/reference/columns.md")]
    files = [file for pages in sections.values() for _, file in pages]
    assert len(files) == len(set(files))
    assert {"docs/reference/spellings.md", "docsite/commands.md", "tables/README.md"} <= set(files)
    assert "docs/method.md" not in files  # so the build fails until the README lists it


def test_every_flag_stands_under_its_command(generated):
    parts = ("\n" + "\n".join(generated["commands"]())).split("\n## ")[1:]
    under = dict(part.split("\n", 1) for part in parts)
    flags = [line.split(" --") for line in pinned("vitalicia") if " --" in line]
    assert len(flags) > 300
    for command, flag in flags:
        names = [row.split("`")[1] for row in under[command].splitlines() if row.startswith("| `")]
        assert f"--{flag}" in " ".join(names).replace(",", "").split(), (command, flag)


def test_every_public_name_is_in_the_python_reference(generated):
    page = "\n".join(generated["python_api"]())
    assert [name for name in vitalicia.__all__ if f"vitalicia.{name}" not in page] == []


def test_only_a_link_to_a_folder_is_changed(generated):
    text = "[a](../schemas) [b](../schemas/job.schema.json) [c](../absent) [d](basis.md#x)"
    changed = generated["with_folders_listed"](ROOT / "docs" / "page.md", text)
    assert changed == text.replace("(../schemas)", "(/docsite/folders.md#schemas)")


def test_a_flag_that_the_help_quotes_is_not_quoted_twice(generated):
    page = "\n".join(generated["commands"]())
    assert "`status --check`" in page
    assert "``" not in page.replace("```", "")
