import shutil

import pytest

from support import ROOT
from vitalicia.formulas import FORMULAS, digest_of


@pytest.fixture
def package(tmp_path):
    unwanted = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(ROOT / "worker" / "vitalicia", tmp_path / "elsewhere", ignore=unwanted)


def test_the_digest_depends_on_neither_place_nor_line_endings_nor_presentation(package):
    for file in package.rglob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    (package / "valuation" / "kernel.pyc").write_bytes(b"compiled here")
    (package / "cli" / "status.py").write_text("reworded")
    assert digest_of(package) == FORMULAS


def test_any_source_that_decides_a_figure_changes_the_digest(package):
    digests = {FORMULAS}
    sources = ["valuation/kernel.py", "mortality/bundled.py", "schemas/basis.py", "assumptions.py"]
    sources += ["inputs/portfolio/decoding.py", "runs/totals/summary.py", "a_new_module.py"]
    for source in sources:
        with (package / source).open("a") as file:
            file.write("RATE = 0.02\n")
        digests.add(digest_of(package))
    assert len(digests) == len(sources) + 1
