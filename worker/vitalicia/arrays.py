"""Between Arrow and NumPy, through buffers.

pyarrow's own conversions (`to_numpy`, `pa.array`, `pa.scalar`) import pandas, which takes longer
than valuing a small portfolio. Code on the path of a run uses these instead.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The column as one array."""
    if isinstance(column, pa.Array):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def present(array: pa.Array) -> Mask:
    """Which entries are not null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count == 0)
    return _bits(array.buffers()[0], array.offset, len(array))


def is_all_zero(values: Floats) -> bool:
    """Most columns that are not show it in their first few."""
    bits = values.view(np.uint64)
    return not (bits[:64].any() or bits.max(initial=0))


def to_numpy(column: pa.Array | pa.ChunkedArray, null: float = 0) -> NDArray[Any]:
    """Numbers, booleans, dates (as days) or dictionary codes, with `null` where there is none."""
    array = whole(column)
    if pa.types.is_dictionary(array.type):
        array = array.indices
    values: NDArray[Any]
    if pa.types.is_boolean(array.type):
        values = _bits(array.buffers()[1] or b"", array.offset, len(array))
    else:
        kind = "f" if pa.types.is_floating(array.type) else "i"
        kind = "u" if pa.types.is_unsigned_integer(array.type) else kind
        width = array.type.bit_width // 8
        data = array.buffers()[1] or b""
        values = np.frombuffer(data, f"{kind}{width}", len(array), array.offset * width)
    if array.null_count:
        return either(present(array), values, values.dtype.type(null))
    return values


def either(rows: Any, values: Any, others: Any) -> NDArray[Any]:
    """`np.where`, without the branch for each row that makes it slow where rows vary at random."""
    kind = np.result_type(values, others)
    chosen, other = (np.asarray(each, kind).view(f"u{kind.itemsize}") for each in (values, others))
    bits = np.asarray((chosen ^ other) * rows)
    bits ^= other
    return bits.view(kind)


def from_numpy(
    values: NDArray[Any], valid: Mask | None = None, kind: pa.DataType | None = None
) -> pa.Array:
    """An Arrow array of numbers or booleans, null where `valid` is false."""
    data = np.packbits(values, bitorder="little") if values.dtype == np.bool_ else values
    bitmap = None if valid is None or valid.all() else np.packbits(valid, bitorder="little")
    return pa.Array.from_buffers(
        kind or pa.from_numpy_dtype(values.dtype),
        len(values),
        [b if b is None else pa.py_buffer(np.ascontiguousarray(b)) for b in (bitmap, data)],
    )


def strings(texts: Sequence[str]) -> pa.Array:
    """An Arrow array of a few texts."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def coded(codes: Integers, names: Sequence[str]) -> pa.Array:
    """A dictionary array of `names`; a negative code is null."""
    return pa.DictionaryArray.from_arrays(from_numpy(codes, codes >= 0), strings(names), safe=False)


def spelt_out(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A dictionary of strings as plain strings, quickly where every row has the same one."""
    array = whole(column)
    codes = to_numpy(array)
    if array.null_count or not len(codes) or codes.min() < codes.max():
        return array.cast(pa.string())
    return _repeated_text(array.dictionary[int(codes[0])].as_py(), len(codes))


@lru_cache(maxsize=8)
def _repeated_text(text: str, count: int) -> pa.Array:
    """One batch after another can have the same array."""
    encoded = text.encode()
    offsets = np.arange(count + 1, dtype=np.int32) * len(encoded)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(encoded * count)]
    return pa.Array.from_buffers(pa.string(), count, buffers)


def _bits(buffer: pa.Buffer, offset: int, length: int) -> Mask:
    bits = np.unpackbits(np.frombuffer(buffer, np.uint8), count=offset + length, bitorder="little")
    return bits[offset:].view(np.bool_)
