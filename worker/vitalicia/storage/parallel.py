"""Keeping many requests to S3 under way at once, since each spends its time waiting."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from vitalicia.storage.location import Location

Item = TypeVar("Item")
Result = TypeVar("Result")

AT_ONCE = 32


def in_parallel(
    place: Location, action: Callable[[Item], Result], items: Iterable[Item], at_once: int = AT_ONCE
) -> Iterator[Result]:
    """The action's result for each item, in order. Threads work ahead if `place` is on S3.

    They go further ahead with each result taken, so a caller that wants only the first pays for
    no other.
    """
    if place.is_local:
        yield from map(action, items)
        return
    begun: deque[Future[Result]] = deque()
    pool, ahead = ThreadPoolExecutor(at_once), 1
    try:
        for item in items:
            begun.append(pool.submit(copy_context().run, action, item))
            if len(begun) >= ahead:
                yield begun.popleft().result()
                ahead = min(2 * ahead, at_once)
        while begun:
            yield begun.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def do_in_parallel(
    place: Location, action: Callable[[Item], object], items: Iterable[Item]
) -> None:
    deque(in_parallel(place, action, items), maxlen=0)
