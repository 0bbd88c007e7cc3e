"""Which files of a folder are a sample's own, and so may be written again."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import pyarrow as pa
import pyarrow.parquet as pq

from vitalicia.errors import InputError
from vitalicia.language import untranslated
from vitalicia.runs.store.fingerprints import fingerprint
from vitalicia.storage import Location

RECORD = ".sample.json"  # each file's SHA-256 as it was written
# Version 1.0 kept no record. These are its basis and its curve.
_UNRECORDED = {
    "25c1e225e6dc7b5b4fc95f096015f6221c0da72d65a2dba968f1ca7846bf3b86",
    "4b69abfbaf32f34aa2a6b157d8b63f8e4c7306eca762f7daf0275cbc2f7d338d",
}


@contextmanager
def sample_files(folder: Location, names: Sequence[str]) -> Iterator[None]:
    """For writing a sample's files. Refused if one is the user's own, or has been edited."""
    written = _read_record(folder)
    for file in (folder / name for name in names):
        if file.exists() and not _is_ours(file, written):
            raise InputError(
                untranslated(
                    "{file} is not as a sample left it; move it, or choose another folder with "
                    "{--out}",
                    file=file,
                )
            )
    try:
        yield
    finally:
        if found := {n: fingerprint(folder / n).sha256 for n in names if (folder / n).exists()}:
            (folder / RECORD).write(json.dumps(written | found, indent=2))


def _read_record(folder: Location) -> dict[str, str]:
    with suppress(InputError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read()))
    return {}


def _is_ours(file: Location, written: dict[str, str]) -> bool:
    if file.is_folder() or file.is_link():
        return False
    if file.name in written:
        return fingerprint(file).sha256 == written[file.name]
    return fingerprint(file).sha256 in _UNRECORDED or _begins_as_a_sample(file)


def _begins_as_a_sample(portfolio: Location) -> bool:
    with portfolio.open() as file, suppress(pa.ArrowInvalid, StopIteration):
        if portfolio.name.endswith(".csv"):
            return b'"risk_class","province"\n"00000001",' in file.read(1000)
        first = next(pq.ParquetFile(file).iter_batches(1)).to_pylist()[0]
        return bool(first.get("policy_id") == "00000001" and list(first)[-1] == "province")
    return False
