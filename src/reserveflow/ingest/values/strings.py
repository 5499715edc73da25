"""Whole columns of text, worked on as bytes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

DATABASE_NULLS = ("NULL", "null", "Null", "\\N", "(null)", "<NULL>")


def as_bytes(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """All the characters end to end, and where each value starts in them."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, texts.offset * 4)
    return np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]], starts - starts[0]


def distinct(texts: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The different values, a blank as "", and each row's place among them."""
    coded = pc.dictionary_encode(texts, null_encoding="encode")
    return coded.dictionary.fill_null(""), coded.indices.to_numpy()


def rows_where(flags: np.ndarray, places: np.ndarray) -> np.ndarray | None:
    """A mask of rows from a mask of their distinct values."""
    return flags[places] if flags.any() else None


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)
