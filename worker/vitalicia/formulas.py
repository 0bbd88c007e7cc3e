"""A digest of the source that decides figures, which tells apart two builds of one version."""

import hashlib
import os
from pathlib import Path

from vitalicia.version import VERSION

# These only carry or show figures. Every other part counts, including any that is added later.
_WITHOUT_FORMULAS = {"api", "charts", "cli", "language", "queue", "report", "sample", "storage"}


def digest_of(package: Path) -> str:
    """The same wherever the source is installed, and whichever line endings it was given."""
    sources = {}
    for folder, subfolders, names in os.walk(package):
        place = Path(folder).relative_to(package).parts
        subfolders[:] = [name for name in subfolders if place or name not in _WITHOUT_FORMULAS]
        for name in names:
            if name.endswith(".py") and not name.startswith("."):
                sources["/".join((*place, name))] = Path(folder, name).read_bytes()
    digest = hashlib.sha256()
    for name, source in sorted(sources.items()):
        digest.update(b"\0".join([name.encode(), source.replace(b"\r\n", b"\n"), b""]))
    return digest.hexdigest()[:16]


def build_name(version: str, formulas: str | None) -> str:
    """A version with its digest, as in 1.2.0+0123456789abcdef. Before 1.2.0 there was no digest."""
    return f"{version}+{formulas}" if formulas else version


FORMULAS = digest_of(Path(__file__).parent)
BUILD = build_name(VERSION, FORMULAS)
