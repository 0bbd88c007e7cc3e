"""The manual's pages, and a shell in which to run their commands."""

import os
import re
import subprocess
import sys
from pathlib import Path

from support import ROOT

PAGES = sorted(
    page
    for pattern in ("*.md", "docs/**/*.md", "tables/*.md", "examples/*/*.md")
    for page in ROOT.glob(pattern)
)
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def page_text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return [code for kind, code in FENCED.findall(page_text(name)) if kind == language]


def shell(script, folder):
    """Run commands as a reader would, in this environment, stopping at the first that fails."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-ec", 'vitalicia() { python -m vitalicia "$@"; }\n' + script],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONWARNINGS": "error::RuntimeWarning"},
        capture_output=True,
        text=True,
    )
