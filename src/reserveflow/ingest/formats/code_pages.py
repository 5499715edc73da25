"""What a file that is not Unicode may be written in. Its bytes cannot prove it, so the user chooses."""

from reserveflow.ingest.faults import Unreadable

_REGIONS = {
    "cp1252": "Western Europe and the Americas",
    "cp1250": "Central Europe",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp932": "Japanese",
    "gbk": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp949": "Korean",
}


def is_utf8(words: bytes) -> bool:
    return words.decode(errors="ignore").encode() == words


def likely_code_pages(words: bytes) -> list[str]:
    """The detector's choice, and then the commonest others."""
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=list(_REGIONS), threshold=1).best()
    likeliest = [page for page in _REGIONS if best and page in best.could_be_from_charset][:1]
    return list(dict.fromkeys([*likeliest, *list(_REGIONS)[:5]]))


def readings(words: bytes, pages: list[str]) -> str:
    """How each code page reads the words' letters. Whole words could name a claimant."""
    return "; ".join(f"in {page} as {_letters(words, page)} ({_REGIONS[page]})" for page in pages)


def _letters(words: bytes, page: str) -> str:
    letters = (each for each in words.decode(page, "replace") if not each.isascii() and each.isprintable())
    return " ".join(list(dict.fromkeys(letters))[:8])


def needs_encoding(tried: str, words: bytes) -> Unreadable:
    if words and is_utf8(words):
        return Unreadable("unreadable_file", f"It is UTF-8, not {tried}. Take encoding out of its keys in [inputs].")
    pages = likely_code_pages(words)
    return Unreadable(
        "unreadable_file",
        f"It is not {tried} text. Its special letters read {readings(words, pages)}. Save it as UTF-8, or "
        "add the code page that "
        f'reads them rightly to its keys in [inputs]. The likeliest is:\n    encoding = "{pages[0]}"',
    )
