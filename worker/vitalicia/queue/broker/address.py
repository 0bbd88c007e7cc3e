"""The broker's address, and connections to it. No message ever shows its password."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl, unquote, urlsplit

import redis
from redis.connection import AbstractConnection

from vitalicia.errors import InputError, RunError
from vitalicia.language import N_, _, system_cause

URL_FILE = "url"  # in the folder of an embedded broker
TIMEOUT_SECONDS = 5
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_FORM = N_(
    "the broker is redis://[[USER]:PASSWORD@]HOST[:PORT][/DB], the same with rediss://, or the "
    "folder of `vitalicia serve`; write / ? # @ % in a password as %2F %3F %23 %40 %25"
)
# What a server answers once a failover has made it a replica.
_DEMOTED = ("read only replica", "MASTERDOWN", "Link with MASTER is down", "UNBLOCKED")


class _FollowsPrimary(AbstractConnection):
    """A connection that drops a demoted server, so that the host name is looked up again."""

    def read_response(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return super().read_response(*arguments, **keywords)  # type: ignore[no-untyped-call]
        except redis.ResponseError as error:
            if not any(sign in str(error) for sign in _DEMOTED):
                raise
            self.disconnect()  # type: ignore[no-untyped-call]
            raise redis.ConnectionError(_("it is a read-only replica, not the primary")) from None


class PlainConnection(_FollowsPrimary, redis.Connection):
    pass


class TlsConnection(_FollowsPrimary, redis.SSLConnection):
    pass


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    db: int = 0
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: dict[str, Any] | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a URL, or the address kept in the data folder of `vitalicia serve`."""
        if text and "://" not in text and (Path(text) / URL_FILE).is_file():
            text = (Path(text) / URL_FILE).read_text().strip()
        try:
            url = urlsplit(text)
            port, db = url.port or 6379, int(url.path.removeprefix("/") or 0)
        except ValueError:
            raise InputError(_(_FORM)) from None
        if url.scheme not in ("redis", "rediss") or not url.hostname or url.fragment:
            raise InputError(_(_FORM))
        username, password = (unquote(x) if x else None for x in (url.username, url.password))
        tls = _tls(dict(parse_qsl(url.query, keep_blank_values=True)), url.scheme == "rediss")
        return cls(url.hostname, port, db, username, password, tls)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'rediss' if self.tls else 'redis'}://{host}:{self.port}/{self.db}"

    def client(self) -> redis.Redis:
        pool = redis.ConnectionPool(
            connection_class=TlsConnection if self.tls else PlainConnection,
            host=self.host,
            port=self.port,
            db=self.db,
            username=self.username,
            password=self.password,
            socket_timeout=TIMEOUT_SECONDS,
            socket_connect_timeout=TIMEOUT_SECONDS,
            decode_responses=True,
            encoding_errors="surrogateescape",
            **(self.tls or {}),
        )
        return redis.Redis.from_pool(pool)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the client library's errors into messages for the user."""
        try:
            yield
        except redis.AuthenticationError:
            raise InputError(
                _("the broker at {place} needs another password", place=self)
            ) from None
        except redis.RedisError as error:
            cause = error.__context__
            why = system_cause(cause, str(error)) if isinstance(cause, OSError) else str(error)
            raise RunError(
                _("cannot use the broker at {address}: {why}", address=self, why=why)
            ) from None


def _tls(settings: dict[str, str], wanted: bool) -> dict[str, Any] | None:
    """The TLS settings. They always check the certificate, which Celery by itself would not."""
    if wanted and settings.get("ssl_cert_reqs") in ("required", "CERT_REQUIRED"):
        del settings["ssl_cert_reqs"]
    if set(settings) - set(_TLS_FILES if wanted else ()):
        raise InputError(
            _(
                "only a rediss:// broker takes settings after ?, and only {keys}",
                keys=", ".join(_TLS_FILES),
            )
        )
    for key, file in settings.items():
        if not Path(file).is_file():
            raise InputError(_("the broker's {key} is not a file", key=key))
    return {**settings, "ssl_cert_reqs": "required", "ssl_check_hostname": True} if wanted else None
