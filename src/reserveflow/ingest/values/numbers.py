"""Reads amounts however they are written: 1,234.50, 1.234,50 €, (1 234), 1234.5-, 12.50 CR, 65%."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reserveflow.ingest import limits
from reserveflow.ingest.values.ambiguity import COMMA, POINT, Evidence, Reading
from reserveflow.ingest.values.strings import DATABASE_NULLS, as_bytes, as_mask, distinct, rows_where

_CODES = "USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|HKD|SGD|INR|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|KRW|ILS|TRY"
_CURRENCY = rf"(US|AU?|CA?|NZ|HK|S|R)?\$|[€£¥₹₩₪₺₽]|{_CODES}|kr|zł|Kč"
_SPACES, _APOSTROPHES, _MINUS = " \t\u00a0\u202f\u2009", "'\u2019", "-\u2212\u2013\u2014"
_AROUND_DIGITS = f'{_CURRENCY}{_SPACES}{_APOSTROPHES}{_MINUS}+()%="\ncdr'
_MARKS = {POINT: (".", ","), COMMA: (",", ".")}  # the decimal mark, and the one between thousands


def _grammar(way: int) -> str:
    mark, group = _MARKS[way]
    thousands = "|".join(rf"[1-9]\d{{0,2}}([{gap}]\d{{3}})+" for gap in (group, _APOSTROPHES, _SPACES))
    lakhs = rf"[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    money = f"[{_SPACES}]*({_CURRENCY})?[{_SPACES}]*"
    number = rf"((\d+|{thousands}|{lakhs})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d{{1,3}}|[{_SPACES}]*%)?{money}"
    # A lone dash is how an accounting format shows zero.
    signed = rf"[{_MINUS}+]{money}{number}|{number}([{_MINUS}+]|(?i:[CD]R)\.?)?|\({money}{number}\)|[{_MINUS}]"
    amount = f"R?{money}({signed}){money}"
    return rf"""^\s*('?{amount}|="{amount}")\s*$"""


def read_numbers(cells: pa.Array, way: int, whole: bool = False, blanks: tuple[str, ...] = ()) -> Reading:
    """`way` is the decimal mark. `blanks` are further words that stand for no value."""
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        reading = Reading(cells.cast(pa.float64(), safe=False))
    elif pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        reading = Reading(cells.cast(pa.string()).cast(pa.float64()))  # through its digits, so that 0.1 stays 0.1
    else:
        texts = cells.cast(pa.string())
        reading = _plain(texts, way) or _spelled(texts, way, whole, (*DATABASE_NULLS, *blanks))

    values = reading.values.to_numpy(zero_copy_only=False)
    wrong = ~(np.abs(values) <= limits.AMOUNT)
    if whole:
        wrong |= values != np.floor(values)
    if np.count_nonzero(wrong) > reading.values.null_count:
        wrong &= reading.values.is_valid().to_numpy(zero_copy_only=False)
        reading.values = pc.if_else(pa.array(wrong), None, reading.values)
        reading.unreadable = wrong if reading.unreadable is None else wrong | reading.unreadable
    if whole:
        reading.values = reading.values.cast(pa.int64())
    return reading


def _plain(texts: pa.Array, way: int) -> Reading | None:
    """Numbers that Arrow reads as they stand, with either no mark, or one that must be a decimal mark."""
    if way == COMMA:
        if _points(texts):
            return None
        texts = pc.replace_substring(texts, ",", ".")
    try:
        texts[:99].cast(pa.float64())  # a cast that fails is slow, so let it fail on a few
        values = texts.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    evidence = Evidence()
    evidence.only[way] = _points(texts)
    is_sure = (_matches(part, r"\.(\d\d?|\d{4,})$|(\d{4}|^-?0)\.").any() for part in (texts[:99], texts))
    if pc.any(pc.is_nan(values)).as_py() or (evidence.only[way] and not any(is_sure)):
        return None
    return Reading(values, evidence=evidence)


def _spelled(texts: pa.Array, way: int, whole: bool, blanks: tuple[str, ...]) -> Reading:
    shapes, places = distinct(_with_nines(texts))
    fits = [_matches(shapes, _grammar(each)) for each in (POINT, COMMA)]
    point, comma, percent = _matches(shapes, r"\.\d"), _has(shapes, ","), _has(shapes, "%")
    # A percentage or a power of ten has no thousands, a count has no decimals, and dollars have no decimal comma.
    both = fits[POINT] & fits[COMMA]
    decimal = both & _matches(shapes, r"%|\d[eE][-+]?\d")
    grouped = both & ~decimal & (whole | (comma & _matches(shapes, r"(^|[^R])\$")))
    fits[POINT] &= ~(decimal & comma | grouped & point)
    fits[COMMA] &= ~(decimal & point | grouped & comma)
    differs = fits[POINT] & fits[COMMA] & (point | comma)
    signs = np.where(_matches(shapes, rf"^\D*[{_MINUS}(]|[{_MINUS}]\D*$|(?i:CR)"), -1.0, 1.0)

    mark, group = _MARKS[way]
    digits = texts if fits[way].all() else pc.if_else(pa.array(fits[way][places]), texts, None)
    digits = pc.ascii_ltrim(pc.ascii_rtrim(digits, f"{_AROUND_DIGITS}.,"), _AROUND_DIGITS)
    for old, new in (
        dict.fromkeys(f"{group}{_APOSTROPHES}{_SPACES}", "") | ({mark: "."} if way == COMMA else {})
    ).items():
        digits = pc.replace_substring(digits, old, new) if _has(shapes, old).any() else digits
    if percent.any() or not _matches(shapes, r"\d")[fits[way]].all():
        # A dash becomes 0, and a percentage takes an exponent, so that 66.6% is exactly what 0.666 is.
        digits = pc.binary_join_element_wise("0", digits, pc.if_else(pa.array(percent[places]), "e-2", ""), "")

    words = pc.utf8_trim_whitespace(shapes)
    placeholder = as_mask(pc.is_in(words, pa.array(blanks)))
    counts = np.bincount(places, minlength=len(shapes))
    only = [int(counts[fits[each] & ~fits[1 - each]].sum()) for each in (POINT, COMMA)]
    marks = {each for each, has in ((".", point), (",", comma)) if (differs & has).any()}
    return Reading(
        pc.add(pc.multiply(digits.cast(pa.float64()), signs[places]), 0.0),
        unreadable=rows_where(~fits[way] & ~placeholder & as_mask(pc.not_equal(words, "")), places),
        placeholder=rows_where(placeholder, places),
        ambiguous=rows_where(differs, places),
        evidence=Evidence(only, int(counts[differs].sum()), marks),
    )


def _with_nines(texts: pa.Array) -> pa.Array:
    """`$1,204.50` as `$9,909.90`. A column has few such shapes, and the patterns need be tried only on those."""
    nulls, offsets, data = texts.buffers()
    nines = pa.py_buffer(bytes(data or b"").translate(bytes.maketrans(b"12345678", b"99999999")))
    return pa.Array.from_buffers(pa.string(), len(texts), [nulls, offsets, nines], offset=texts.offset)


def _points(texts: pa.Array) -> int:
    return int(np.count_nonzero(as_bytes(texts)[0] == ord(".")))


def _has(texts: pa.Array, part: str) -> np.ndarray:
    return as_mask(pc.match_substring(texts, part))


def _matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return as_mask(pc.match_substring_regex(texts, pattern))
