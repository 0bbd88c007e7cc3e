"""The manifest and summary of a finished run. A waiting client reads them, so imports are few."""

import hashlib
import re

from vitalicia.errors import InputError
from vitalicia.language import _
from vitalicia.schemas.manifest import Manifest
from vitalicia.schemas.summary import Summary
from vitalicia.storage import Location
from vitalicia.storage.drafts import taken_over
from vitalicia.version import FORMAT_VERSION

MANIFEST, SUMMARY = "manifest.json", "summary.json"


class LaterFormatError(InputError):
    """A later version wrote the run, so this one cannot tell which files belong to it."""


def read_manifest(folder: Location) -> Manifest:
    text = (folder / MANIFEST).read()
    version = re.search(rb'"format_version":\s*(\d+)', text)
    if version and int(version[1]) > FORMAT_VERSION:
        raise LaterFormatError(
            _("{folder} was written by a later vitalicia; upgrade to open it", folder=folder)
        )
    return Manifest.parse(text, folder / MANIFEST)


def read_summary(folder: Location, manifest: Manifest) -> Summary:
    """The run's summary, checked against the manifest's fingerprint of it."""
    text = (folder / SUMMARY).read()
    if hashlib.sha256(text).hexdigest() not in (file.sha256 for file in manifest.outputs):
        raise altered(folder / SUMMARY)
    return Summary.parse(text, folder / SUMMARY)


def summary_of_job(folder: Location, job_id: str) -> Summary:
    """The summary of a job that finished in the folder; an error if another has replaced it."""
    if MANIFEST in folder.names() and (manifest := read_manifest(folder)).job.id == job_id:
        return read_summary(folder, manifest)
    raise taken_over(folder)


def altered(place: object) -> InputError:
    return InputError(_("{place} has been changed since the run wrote it", place=place))
