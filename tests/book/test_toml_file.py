import pytest

from reserveflow.book.toml_file import read_toml
from reserveflow.errors import BookError

TEXT = 'format = 1\nname = "Société Générale"\n'


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8", "utf-8-sig")),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
)
def test_a_file_as_editors_save_it(tmp_path, data):
    (tmp_path / "book.toml").write_bytes(data)
    assert read_toml(tmp_path / "book.toml") == {"format": 1, "name": "Société Générale"}


@pytest.mark.parametrize(("encoding", "line"), [("utf-16", 1), ("cp1252", 2)])
def test_another_encoding_is_refused_with_the_remedy(tmp_path, encoding, line):
    (tmp_path / "book.toml").write_text(TEXT, encoding=encoding)
    with pytest.raises(BookError, match=f"line {line}: .* choose UTF-8"):
        read_toml(tmp_path / "book.toml")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (r'claims = "C:\Users\me\claims.csv"', "forward slashes"),
        (r'claims = "data\transactions.csv"', "forward slashes"),
        ("claims = \u201cclaims.csv\u201d", "curly quotes"),
        ("claims = claims.csv", "Put text in quotes"),
        ("cumulative = True", "lower case"),
        ("start = 12/31/2024", "2024-12-31"),
        ("inflation = 3%", "0.03"),
        ("inflation = 0,03", "decimal point"),
        ("[inputs]", "already set"),
    ],
)
def test_a_slip_is_explained_with_its_line(tmp_path, line, remedy):
    (tmp_path / "book.toml").write_text(f"{TEXT}[inputs]\n{line}\n", encoding="utf-8")
    with pytest.raises(BookError, match=f"line 4: .*{remedy}"):
        read_toml(tmp_path / "book.toml")


def test_a_line_with_an_address_is_not_repeated(tmp_path):
    (tmp_path / "book.toml").write_text("urls = [mailto://me:secret@example.invalid]\n")
    with pytest.raises(BookError, match="line 1") as raised:
        read_toml(tmp_path / "book.toml")
    assert "secret" not in str(raised.value)


def test_notepads_extension_is_pointed_out(tmp_path):
    (tmp_path / "book.toml.txt").write_text(TEXT, encoding="utf-8")
    with pytest.raises(BookError, match=r"book\.toml\.txt: rename it"):
        read_toml(tmp_path / "book.toml")
