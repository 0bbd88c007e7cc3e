"""Logs as one JSON object a line on standard error, with no password and no policy's data."""

import json
import logging
import traceback
from collections.abc import MutableMapping
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote


class _Structured(logging.LoggerAdapter):  # type: ignore[type-arg]
    """Keyword arguments become the line's fields."""

    def process(self, msg: Any, kwargs: MutableMapping[str, Any]) -> tuple[Any, dict[str, Any]]:
        return msg, {"exc_info": kwargs.pop("exc_info", None), "extra": {"fields": kwargs}}


log: Any = _Structured(logging.getLogger("vitalicia"))


class _JsonLines(logging.Formatter):
    def __init__(self, password: str | None) -> None:
        super().__init__()
        self._secrets = {password, quote(password, safe="")} if password else set()

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "pid": record.process,
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[0]:
            # Not the exception's text, which may quote a policy.
            frames = traceback.walk_tb(record.exc_info[2])
            line["error"] = record.exc_info[0].__name__
            line["stack"] = [f"{frame.f_code.co_filename}:{number}" for frame, number in frames]
        for secret in self._secrets:
            line = {
                k: v.replace(secret, "***") if isinstance(v, str) else v for k, v in line.items()
            }
        return json.dumps(line, default=str)


def start_logging(password: str | None) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(password))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    log.setLevel(logging.INFO)
