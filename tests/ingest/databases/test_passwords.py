"""A password typed anywhere in a book reaches no message, file or alert."""

import pandas as pd
import pytest

from reserveflow.book.load import load_book
from reserveflow.errors import BookError
from reserveflow.ingest.databases.passwords import masked
from support.books import write_book
from support.command import call
from support.operations import files_holding, triangle_book
from support.receivers import webhook

ADDRESSES = [
    "postgresql://reader:hunter2@127.0.0.1/warehouse",
    "postgresql://reader:a b@/#hunter2@127.0.0.1/warehouse",
    "postgresql://reader:123/hunter2@127.0.0.1/warehouse",
    "postgresql:/reader:hunter2@127.0.0.1/warehouse",
    "reader:hunter2@127.0.0.1/warehouse",
    "https://reader:hunter2@127.0.0.1/claims.csv",
    "https://127.0.0.1/hook?api-version=1&sig=hunter2",
    "jdbc:sqlserver://127.0.0.1;user=reader;password=hunter2",
    "Server=127.0.0.1;UID=reader;PWD={a;hunter2}",
    "slack://T1/B2/hunter2",
]
CLAIMS = '[inputs]\nclaims = "claims.csv"\n'
PLACES = [
    '[inputs]\nclaims = "URL"',
    '[inputs]\nclaims = ["a.csv", { path = "URL" }]',
    '[inputs.claims]\nurl = "env:W"\nquery_file = "URL"',
    '[inputs.claims]\nurl = ["URL"]\nquery = "select 1"',
    '[inputs.claims]\nurl = "env:URL"\nquery = "select dblink(\'URL\')"',
    '[inputs.claims]\npath = "a.csv"\nencoding = "URL"',
    '[inputs."URL"]\npath = "a.csv"',
    '[inputs]\nclaims = "URL',
    "[inputs]\nclaims = URL",
    '["URL"]\n["URL"]',
    f'as_of = "URL"\n{CLAIMS}',
    f'{CLAIMS}[schedule]\ncron = "URL"\ntimezone = "URL"',
    f'{CLAIMS}[loss.estimates]\na = {{ method = "URL" }}',
    f'{CLAIMS}[alert]\nurls = ["URL"]',
    f'{CLAIMS}[quality.rules.claims."URL"]\nwaiver = "URL"',
    f'{CLAIMS}[segments."URL"]',
]


@pytest.mark.parametrize("place", PLACES)
def test_loading_repeats_no_password(tmp_path, place):
    for address in ADDRESSES:
        try:
            book = load_book(write_book(tmp_path, place.replace("URL", address)))
            shown = f"{book!r} {book.kept}"
        except BookError as error:
            shown = str(error)
        assert "hunter2" not in shown, address


@pytest.mark.parametrize(
    "text",
    [
        "See https://wiki.example.com:8443/page?id=3, or write to a@example.com",
        "Agreed at 10:30 with mailto:a@example.com; ratio 3:1 @ 12 months",
        "C:/data/claims@2024.csv",
        "//server/share/claims.csv",
        "select a::text from t where token = 5 and b <= :as_of",
    ],
)
def test_ordinary_text_is_left_alone(text):
    assert masked(text) == text


def test_a_cluster_takes_no_login(tmp_path):
    with pytest.raises(BookError, match="Dask takes no login") as raised:
        load_book(write_book(tmp_path, f'{CLAIMS}[cluster]\naddress = "tcp://me:hunter2@127.0.0.1:8786"'))
    assert "hunter2" not in str(raised.value)


def test_a_url_given_as_a_path_stops_with_its_remedy_and_writes_nothing(tmp_path):
    done = call("run", write_book(tmp_path, f'[inputs]\nclaims = "{ADDRESSES[0]}"'), "--direct")
    assert done.exit_code == 2 and "A database needs a `url` and a `query`" in done.stderr
    assert "hunter2" not in done.output and [file.name for file in tmp_path.iterdir()] == ["book.toml"]


def test_a_password_in_a_name_is_in_no_file_and_no_alert(tmp_path):
    with webhook() as hook:
        book = triangle_book(tmp_path / "book", ADDRESSES[0], f'[alerts]\nurls = ["{hook.url}"]', broken=True)
        done = call("check", book, "--direct", "--out", tmp_path / "out")
    assert hook.titles() == ["postgresql://*** at 2024-12-31: check blocked"]
    tables = [pd.read_parquet(file).to_csv() for file in tmp_path.rglob("*.parquet")]
    assert "hunter2" not in f"{done.output}{hook.alerts}{tables}" and not files_holding("hunter2", tmp_path / "out")
