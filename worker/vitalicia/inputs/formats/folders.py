"""The files of a portfolio that is a folder, as Spark, Hive, Polars and pandas lay it out."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from urllib.parse import unquote

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.language import N_, _
from vitalicia.storage import Location
from vitalicia.storage.parallel import in_parallel

PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\x03\x04"
_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_OTHER_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".csv.gz", ".orc", ".avro")
_UNREADABLE_LAYOUTS = {
    "_delta_log": N_(
        "{folder} is a Delta table, whose folder also keeps deleted rows; export it as Parquet"
    ),
    ".hoodie": N_(
        "{folder} is a Hudi table, whose folder also keeps deleted rows; export it as Parquet"
    ),
    "_temporary": N_(
        "{folder} has a _temporary folder: it is still being written, or the writer failed"
    ),
}
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# Gives the names in a folder, in order, each with whether it is a folder.
Lister = Callable[[Location], dict[str, bool]]


def first_bytes(file: Location) -> bytes:
    with file.open() as stream:
        return bytes(stream.read(4))


def list_folder(folder: Location) -> tuple[list[Location], list[Location]]:
    """The Parquet files in reading order, and the other files that a user might expect read."""
    files: list[Location] = []
    skipped: list[Location] = []
    found = list(_walk(folder, _lister(folder), skipped, 0))
    for file, is_parquet in zip(found, in_parallel(folder, _is_parquet, found), strict=True):
        if not is_parquet and file.name.lower().endswith(_OTHER_DATA_SUFFIXES):
            raise InputError(
                _(
                    "{file} is not Parquet, and a portfolio folder is read only as Parquet files; "
                    "move it out, or name one file as the portfolio",
                    file=file,
                )
            )
        (files if is_parquet else skipped).append(file)
    if not files:
        raise InputError(_("{folder} holds no Parquet files", folder=folder))
    return files, sorted(skipped, key=lambda entry: entry.uri.split("/"))


def _is_parquet(file: Location) -> bool:
    return file.name.lower().endswith(_PARQUET_SUFFIXES) or first_bytes(file) == PARQUET_MAGIC


def _lister(top: Location) -> Lister:
    if top.is_local:
        return lambda folder: {name: (folder / name).is_folder() for name in folder.names()}
    # On S3 one listing answers for every folder and file.
    held: dict[str, dict[str, bool]] = defaultdict(dict)
    for path, entry in top.tree().items():
        steps = path.split("/")
        for depth, name in enumerate(steps, 1):
            names = held["/".join([top.uri, *steps[: depth - 1]])]
            names[name] = names.get(name) or depth < len(steps) or not entry.is_file
    return lambda folder: dict(sorted(held[folder.uri].items()))


def _walk(
    folder: Location, lister: Lister, skipped: list[Location], depth: int
) -> Iterator[Location]:
    """The files that may hold policies. Those left out for their names join `skipped`."""
    limits.check(depth, limits.FOLDER_DEPTH, folder, N_("levels of folders above it"))
    for name, is_folder in lister(folder).items():
        if name in _UNREADABLE_LAYOUTS:
            raise InputError(_(_UNREADABLE_LAYOUTS[name], folder=folder))
        entry = folder / name
        if name.startswith((".", "_")) and "=" not in name:
            # Other readers of Parquet folders leave these names out too.
            is_parquet = name.lower().endswith(_PARQUET_SUFFIXES)
            if not name.startswith("._") and (is_parquet or is_folder):
                skipped.append(entry)
        elif not name.endswith(".crc"):
            yield from _walk(entry, lister, skipped, depth + 1) if is_folder else [entry]


def partition_values(path: str) -> dict[str, str | None]:
    """The column values that folders named key=value give in a file's path."""
    pairs = (step.split("=", 1) for step in path.split("/")[:-1] if "=" in step)
    return {unquote(k): None if v == _NULL_PARTITION else unquote(v) for k, v in pairs}
