"""Files on a disk or on S3: where they are, their faults, and publishing a folder whole."""

from vitalicia.storage.location import S3, UNFINISHED, Location, start_flushing

__all__ = ["S3", "UNFINISHED", "Location", "start_flushing"]
