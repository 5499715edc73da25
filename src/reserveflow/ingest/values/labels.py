"""Reads claim numbers, names and flags."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reserveflow.ingest import limits
from reserveflow.ingest.values.ambiguity import Reading
from reserveflow.ingest.values.strings import DATABASE_NULLS, as_bytes, as_mask, distinct, rows_where

_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "-1", "x", "✓", "✔", "wahr", "ja", "vrai", "oui"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "0.0", "", "-", "falsch", "nein", "faux", "non"), False)
_SAME_CHOICE = {"closed": "close", "reopened": "reopen", "re_open": "reopen", "re_opened": "reopen"}
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e]")
_WORD_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
        if pc.all(pc.and_(pc.equal(cells, pc.floor(cells)), pc.less(pc.abs(cells), 2.0**53))).as_py():
            cells = cells.cast(pa.int64())  # whole numbers that became floats because some were blank
    return cells.cast(pa.string())


def read_ids(cells: pa.Array) -> Reading:
    """Claim numbers as written, less padding and the marks that keep a spreadsheet from changing them."""
    texts = _as_text(cells)
    data, _ = as_bytes(texts)
    if len(data) and (data.min() <= ord("'") or data.max() > 126):
        texts = pc.utf8_trim(texts, f" \t\r\n\u00a0{_INVISIBLE}")
        if ((data == ord("'")) | (data == ord('"'))).any():
            texts = pc.replace_substring_regex(texts, r"""^(?:=?"(.*)"|'([^']*))$""", r"\1\2")
    if (data == ord(".")).any():
        texts = pc.replace_substring_regex(texts, r"^([1-9]\d*)\.0$", r"\1")
    lengths = pc.binary_length(texts)
    ends = pc.min_max(lengths).as_py()
    reading = Reading(texts)
    if ends["min"] is not None and (
        ends["min"] <= max(map(len, DATABASE_NULLS)) or ends["max"] > limits.NAME_CHARACTERS
    ):
        reading.placeholder = as_mask(pc.is_in(texts, pa.array(DATABASE_NULLS)))
        reading.unreadable = as_mask(pc.greater(lengths, limits.NAME_CHARACTERS))
        blank = reading.placeholder | reading.unreadable | as_mask(pc.equal(lengths, 0))
        reading.values = pc.if_else(pa.array(blank), None, texts)
    if (data == ord("+")).any():  # a long number that a spreadsheet has rounded to 1.23457E+11
        rounded = as_mask(pc.match_substring_regex(texts, r"^\d([.,]\d+)?[eE]\+\d+$"))
        reading.unreadable = rounded if reading.unreadable is None else rounded | reading.unreadable
        reading.values = pc.if_else(pa.array(rounded), None, reading.values)
    reading.companion = claim_keys(reading.values)
    return reading


def claim_keys(ids: pa.Array) -> pa.Array:
    """A 64-bit hash of each claim number, for fast joins.

    It is the SplitMix64 finalizer over each eight bytes. Runs are compared by it, so it must never change.
    DuckDB's `hash` would not do: it may change, and numbers like WC-21007-0012345 collide in it by the thousand.
    """
    data, starts = as_bytes(ids)
    padded = np.concatenate([data, np.zeros(limits.NAME_CHARACTERS + 16, np.uint8)])
    words = np.ndarray((len(padded) - 8,), "<u8", padded, strides=(1,))
    lengths = np.diff(starts)
    keys = lengths.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    shortest = int(lengths.min(initial=limits.NAME_CHARACTERS))
    for offset in range(0, min(int(lengths.max(initial=0)), limits.NAME_CHARACTERS), 8):
        mixed = words[starts[:-1] + offset]
        if shortest < offset + 8:
            mixed &= _WORD_MASKS[np.clip(lengths - offset, 0, 8)]
        mixed ^= keys
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
            mixed ^= mixed >> np.uint64(shift)
            mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
        keys = mixed if shortest > offset else np.where(lengths > offset, mixed, keys)
    return pa.array(keys.view(np.int64), mask=as_mask(ids.is_null()) if ids.null_count else None)


def clean_name(text: str) -> str:
    text = unicodedata.normalize("NFC", text).strip().strip(_INVISIBLE)
    return re.sub(r"[\u00a0\u202f\t\r\n]", " ", re.sub(r'^="(.*)"$', r"\1", text)).strip()


def read_names(cells: pa.Array, choice: bool = False, default: str | None = None) -> Reading:
    """A `choice` is one of our own words, so its case and spaces do not count."""
    spellings, places = distinct(_as_text(cells))
    names = [clean_name(spelling[: 2 * limits.NAME_CHARACTERS]) for spelling in spellings.to_pylist()]
    placeholder = np.array([name in DATABASE_NULLS for name in names])
    unreadable = np.array([len(name) > limits.NAME_CHARACTERS or bool(_CONTROL.search(name)) for name in names])
    if choice:
        names = [re.sub(r"[-\s]+", "_", name.lower()) for name in names]
        names = [_SAME_CHOICE.get(name, name) for name in names]
    kept = [(None if gone else name) or default for name, gone in zip(names, placeholder | unreadable, strict=True)]
    coded = pa.array(kept, pa.string()).dictionary_encode()
    return Reading(coded.take(places), rows_where(unreadable, places), rows_where(placeholder, places))


def read_flags(cells: pa.Array) -> Reading:
    """A blank is no, as in a column of crosses."""
    spellings, places = distinct(_as_text(cells))
    flags = [_FLAGS.get(clean_name(spelling).lower()) for spelling in spellings.to_pylist()]
    unreadable = np.array([flag is None for flag in flags])
    return Reading(pa.array(flags, pa.bool_()).take(places), rows_where(unreadable, places))
