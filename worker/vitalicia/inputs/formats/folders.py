"""The files of a portfolio that is a folder, as Spark, Hive, Polars and pandas lay it out."""

from urllib.parse import unquote

from vitalicia.errors import InputError
from vitalicia.inputs.formats import limits
from vitalicia.storage import Location

PARQUET_MAGIC = b"PAR1"
ZIP_MAGIC = b"PK\x03\x04"
_PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")
_OTHER_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".csv.gz", ".orc", ".avro")
_UNREADABLE_LAYOUTS = {
    "_delta_log": "is a Delta table, whose folder also keeps deleted rows; export it as Parquet",
    ".hoodie": "is a Hudi table, whose folder also keeps deleted rows; export it as Parquet",
    "_temporary": "has a _temporary folder: it is still being written, or the writer failed",
}
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def first_bytes(file: Location) -> bytes:
    with file.open() as stream:
        return bytes(stream.read(4))


def list_folder(folder: Location) -> tuple[list[Location], list[Location]]:
    """The Parquet files in reading order, and the other files that a user might expect read."""
    files: list[Location] = []
    skipped: list[Location] = []
    _walk(folder, files, skipped, 0)
    if not files:
        raise InputError(f"{folder} holds no Parquet files")
    return files, skipped


def _walk(folder: Location, files: list[Location], skipped: list[Location], depth: int) -> None:
    limits.check(depth, limits.FOLDER_DEPTH, folder, "levels of folders above it")
    for name in folder.names():
        if name in _UNREADABLE_LAYOUTS:
            raise InputError(f"{folder} {_UNREADABLE_LAYOUTS[name]}")
        is_parquet = name.lower().endswith(_PARQUET_SUFFIXES)
        entry = folder / name
        if name.startswith((".", "_")) and "=" not in name:
            # Other readers of Parquet folders leave these names out too.
            if not name.startswith("._") and (is_parquet or entry.is_folder()):
                skipped.append(entry)
        elif name.endswith(".crc"):
            continue
        elif entry.is_folder():
            _walk(entry, files, skipped, depth + 1)
        elif is_parquet or first_bytes(entry) == PARQUET_MAGIC:
            files.append(entry)
        elif name.lower().endswith(_OTHER_DATA_SUFFIXES):
            raise InputError(
                f"{entry} is not Parquet, and a portfolio folder is read only as Parquet files; "
                "move it out, or name one file as the portfolio"
            )
        else:
            skipped.append(entry)


def partition_values(path: str) -> dict[str, str | None]:
    """The column values that folders named key=value give in a file's path."""
    pairs = (step.split("=", 1) for step in path.split("/")[:-1] if "=" in step)
    return {unquote(k): None if v == _NULL_PARTITION else unquote(v) for k, v in pairs}
