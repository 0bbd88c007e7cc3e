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
    """A third party's file, which cannot be shipped; the test is skipped without it."""
    folder = os.environ.get("VITALICIA_REAL_FILES", ROOT.parent / "shared" / "real-files")
    if not (path := Path(folder) / name).exists():
        pytest.skip(f"{name} is not available")
    return path
