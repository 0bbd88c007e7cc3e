"""Fetching a small file from S3 whole, where each read would be a request."""

import pyarrow as pa

from vitalicia.storage.location import Location

SMALL = 1 << 20  # bytes


class SmallFiles:
    """Opens files. A small one on S3 is fetched whole, and may be kept."""

    def __init__(self, largest_kept: int = 0) -> None:
        self.largest_kept = largest_kept  # a file of at most so many bytes is fetched only once
        self._kept: dict[str, pa.Buffer] = {}

    def open(self, file: Location) -> pa.NativeFile:
        if (content := self._kept.get(file.uri)) is None:
            stream = file.open()
            if file.is_local or stream.size() > SMALL:
                return stream
            with stream:
                content = stream.read_buffer()
            if 0 < len(content) <= self.largest_kept:
                self._kept[file.uri] = content
        return pa.BufferReader(content)


NONE_KEPT = SmallFiles()
