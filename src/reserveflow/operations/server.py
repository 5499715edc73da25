"""Finds the Prefect server to use. Importing this does not import Prefect."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from socket import gethostname
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from reserveflow.alerts.state import read_state, state_file, write_state
from reserveflow.errors import BookError, ReserveflowError


@dataclass(frozen=True)
class Api:
    """A server's address. `login` is None where Prefect's own settings hold it, or there is none."""

    url: str
    login: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        parts = urlsplit(self.url)
        return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        login: dict[Any, str] = {PREFECT_API_AUTH_STRING: self.login} if self.login else {}
        with temporary_settings({PREFECT_API_URL: self.url, **login}):
            yield

    def problem(self) -> str | None:
        """Why the server cannot be used, if it cannot."""
        import httpx
        from prefect.client.orchestration import get_client
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        try:
            with self.in_use(), temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}):
                get_client(sync_client=True).read_flows(limit=1)
        except httpx.HTTPStatusError as error:
            if (status := error.response.status_code) in (401, 403):
                return f"The Prefect server at {self} wants a login: set PREFECT_API_AUTH_STRING or PREFECT_API_KEY."
            return f"{self} answers with status {status}, not as a Prefect API. Its address usually ends in /api."
        except (httpx.HTTPError, httpx.InvalidURL):
            return f"No Prefect server answers at {self}. Start it, or correct or unset PREFECT_API_URL."
        return None


def own_folder() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser() / "reserveflow"


def configured() -> Api | None:
    """The server that the user's Prefect settings name. If there is one, it must answer."""
    from prefect.settings import get_current_settings

    if not (url := get_current_settings().api.url):
        return None
    api = Api(url, _live_servers(own_folder().glob("serving-*.json")).get(url.rstrip("/")))
    if problem := api.problem():
        raise ReserveflowError(problem)
    return api


def serving(out: Path) -> list[Api]:
    """The servers of live `serve` processes: the one for this `--out` folder first, then this user's others."""
    logins = _live_servers([state_file(out, "serving.json"), *sorted(own_folder().glob("serving-*.json"))])
    chosen = os.environ.get("PREFECT_API_AUTH_STRING") or os.environ.get("PREFECT_SERVER_API_AUTH_STRING")
    return [Api(url, login or chosen) for url, login in logins.items()]


def _live_servers(notices: Iterable[Path]) -> dict[str, str | None]:
    """Each address, with its login if `serve` made one up."""
    posted = {notice: read_state(notice) for notice in notices}
    here = [entry for notice, entry in posted.items() if entry.get("host") == gethostname() and _is_live(notice)]
    return {entry["api_url"]: entry.get("login") for entry in here}


def _is_live(notice: Path) -> bool:
    # A killed process leaves its notice behind, but not its lock.
    try:
        with FileLock(notice.with_suffix(".lock"), timeout=0):
            return False
    except OSError:  # also a lock that this user may not try
        return True


@contextmanager
def sole_claim(notice: Path) -> Iterator[None]:
    """Holds the right to post a notice, and takes the notice down at the end."""
    notice.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(notice.with_suffix(".lock"), timeout=2))
        except Timeout:
            raise BookError(f"Another `reserveflow serve` is using {notice.parent.parent}. Stop it first.") from None
        notice.unlink(missing_ok=True)
        stack.callback(notice.unlink, missing_ok=True)
        yield


def post_notice(notice: Path, api: Api, login: str | None = None) -> None:
    write_state(notice, {"api_url": str(api), "host": gethostname(), "login": login}, 0o600 if login else 0o666)
