"""What several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "data" / "reference"
COMMAND = [sys.executable, "-m", "vitalicia"]


def vitalicia(*arguments, expect=0, timeout=300, **options):
    """Run the command line in a real process, and check its exit code."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def real_file(name):
    """A third party's file, which cannot be shipped. Skipped only if there is no folder of them."""
    folder = Path(os.environ.get("VITALICIA_REAL_FILES", ROOT.parent / "shared" / "real-files"))
    if "VITALICIA_REAL_FILES" not in os.environ and not folder.exists():
        pytest.skip("the real files are not available")
    assert (folder / name).exists()
    return folder / name
