"""Whether a night's portfolio has all arrived, and whether it is still the one that was valued."""

import hashlib

from vitalicia.errors import InputError
from vitalicia.inputs.portfolio.opening import portfolio_files
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.schemas.manifest import Manifest
from vitalicia.storage import Location


def why_undelivered(portfolio: Location, marker: str | None) -> str | None:
    if not portfolio.exists():
        return f"{portfolio} does not exist"
    is_folder = portfolio.is_folder()
    if marker:
        file = portfolio / marker if is_folder else portfolio.beside(marker)
        if not file.exists():
            return f"{file} does not exist"
    if is_folder and "_temporary" in portfolio.names():
        return f"{portfolio} has a _temporary folder: it is still being written"
    if is_folder and not portfolio.files():
        return f"{portfolio} is empty"
    return None


def outline(*places: Location) -> str:
    """A digest of the files' names, sizes and dates. It changes when they do, and reads none."""
    found = []
    for place in places:
        files = place.files() if place.is_folder() else {"": place.info()}
        found += sorted((path, info.size, info.mtime_ns) for path, info in files.items())
    return hashlib.sha256(ascii(found).encode()).hexdigest()


def has_changed(portfolio: Location, manifest: Manifest) -> bool:
    """By its content. A portfolio that has been archived has not changed."""
    if why_undelivered(portfolio, None):
        return False
    try:
        now = [fingerprint(file).sha256 for file in portfolio_files(portfolio)]
    except InputError:
        return False
    return now != [file.sha256 for file in manifest.portfolio]
