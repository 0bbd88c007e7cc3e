"""The records that compiled code works on, declared as classes so that mypy knows their fields."""

import mmap
from functools import cache
from typing import Annotated, Any, NamedTuple, Protocol, TypeAlias, TypeVar, cast, get_type_hints

import numpy as np

from vitalicia.arrays import Integers

_CACHE_LINE, _LARGE = 64, 1 << 22
# A place in an array. It has no sign, so numba need not see if it counts from the end: never
# subtract from one.
Place: TypeAlias = Annotated[int, "unsigned"]
_PLAIN: dict[Any, str] = {float: "f8", int: "i8", Place: "u4", bool: "?"}


class Record:
    """The base of a class that only declares fields, which `new_records` lays out in an array.

    A field is a float, an int, a Place, a bool, another record, or an `array` of any of them.
    """


Kind = TypeVar("Kind", bound=Record)
Kind_co = TypeVar("Kind_co", bound=Record, covariant=True)


class Records(Protocol[Kind_co]):
    def __getitem__(self, index: int, /) -> Kind_co: ...
    def __setitem__(self, index: int, record: Any, /) -> None: ...
    def __len__(self) -> int: ...


class _Array(NamedTuple):
    shape: tuple[int, ...]
    of: Any


def array(*shape: int, of: Any = float) -> Any:
    return _Array(shape, of)


def dtype_of(kind: Any) -> np.dtype[Any]:
    return _laid_out(kind)


@cache
def _laid_out(kind: Any) -> np.dtype[Any]:
    """A record's dtype. Its rows start on a cache line, where eight numbers are quickest read."""
    if kind in _PLAIN:
        return np.dtype(_PLAIN[kind])
    names, formats, offsets, size, widest = [], [], [], 0, 1
    for name, annotation in get_type_hints(kind, include_extras=True).items():
        if hasattr(np.record, name):
            raise TypeError(f"{kind.__name__}.{name} would be hidden by NumPy's own attribute")
        shape, of = getattr(kind, name, ((), annotation))
        field = np.dtype((dtype_of(of), shape))
        alignment = _CACHE_LINE if field.itemsize % _CACHE_LINE == 0 else min(8, field.itemsize)
        names.append(name)
        formats.append(field)
        offsets.append(_rounded_up(size, alignment))
        size, widest = offsets[-1] + field.itemsize, max(widest, alignment)
    layout: Any = {"names": names, "formats": formats, "offsets": offsets}
    layout["itemsize"] = _rounded_up(size, widest)
    return np.dtype((np.record, np.dtype(layout, align=True)))


def new_records(kind: type[Kind], count: int = 1) -> Records[Kind]:
    """An array of records, filled with zeros. Memory that is never written is never taken."""
    dtype = dtype_of(kind)
    size = count * dtype.itemsize + _CACHE_LINE
    # Fresh pages, private to this process, where malloc might clear a large block it had used.
    fresh = mmap.mmap(-1, size, access=mmap.ACCESS_COPY) if size > _LARGE else bytearray(size)
    memory = np.frombuffer(fresh, np.uint8)
    skipped = -memory.ctypes.data % _CACHE_LINE
    return cast(Records[Kind], memory[skipped : skipped + count * dtype.itemsize].view(dtype))


def field_names(kind: type[Record]) -> tuple[str, ...]:
    return dtype_of(kind).names or ()


def field_of(records: Records[Record], name: str) -> Any:
    """One field of every record, as an array to read or to assign to."""
    return np.asarray(records)[name]


def as_words(records: Records[Record]) -> Integers:
    """The bits of records that hold only floats and ints, as one row of integers."""
    return np.asarray(records).view(np.int64)


def assign(record: Record, **fields: Any) -> None:
    """Set fields by name, with NaN for None. Unlike `setattr`, it refuses a misspelt name."""
    for name, value in fields.items():
        cast(Any, record)[name] = np.nan if value is None else value


def _rounded_up(size: int, alignment: int) -> int:
    return -(-size // alignment) * alignment
