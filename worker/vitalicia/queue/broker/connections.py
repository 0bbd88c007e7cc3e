"""Connections that let go of a broker which has become a replica."""

from typing import Any

import redis
from redis.connection import AbstractConnection

_DEMOTED = ("read only replica", "MASTERDOWN", "Link with MASTER is down", "UNBLOCKED")


class _FollowsPrimary(AbstractConnection):
    """After a failover the old node still answers. Connecting again looks the name up anew."""

    def read_response(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return super().read_response(*arguments, **keywords)  # type: ignore[no-untyped-call]
        except redis.ResponseError as error:
            if not any(sign in str(error) for sign in _DEMOTED):
                raise
            self.disconnect()  # type: ignore[no-untyped-call]
            raise redis.ConnectionError("it is a read-only replica, not the primary") from None


class PlainConnection(_FollowsPrimary, redis.Connection):
    pass


class TlsConnection(_FollowsPrimary, redis.SSLConnection):
    pass
