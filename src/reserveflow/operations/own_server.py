"""`prefect server start`, on a database of reserveflow's own: a server migrates whatever database it opens."""

import ipaddress
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import FileLock
from prefect.settings import get_current_settings

from reserveflow.errors import BookError, ReserveflowError
from reserveflow.operations.environment import LOOPBACK
from reserveflow.operations.server import Api, own_folder
from reserveflow.system import APART, private_folder

_REMEDY = "PREFECT_HOME names another folder for it, and `run --direct` needs no server."
# What the UI's own login form does. Should that change, the form appears, and takes the same login.
_SIGN_IN = """<!doctype html><title>Prefect</title>
<script>localStorage.setItem("prefect-password", btoa(location.hash.slice(1))); location.replace("/")</script>"""


@dataclass(frozen=True)
class OwnServer:
    api: Api
    process: subprocess.Popen[bytes]
    log: Path

    @property
    def ended(self) -> bool:
        return self.process.poll() is not None


def temporary_server() -> AbstractContextManager[OwnServer]:
    """For one run. It keeps its history with the lasting server's, and its login from other users of the machine."""
    return own_server(LOOPBACK, 0, new_login(), ["--no-ui", "--no-scheduler", "--no-late-runs"])


@contextmanager
def own_server(host: str, port: int, login: str | None, options: Sequence[str] = ()) -> Iterator[OwnServer]:
    """Port 0 is any that is free. The start has no time limit, since a first one on a busy machine takes minutes."""
    folder, port = own_folder(), _free_port(host, port)
    try:
        private_folder(folder)
    except OSError as error:
        raise ReserveflowError(f"{folder} cannot hold Prefect's database ({error.strerror}). {_REMEDY}") from None
    reached_at = {"0.0.0.0": LOOPBACK, "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    api, log = Api(f"http://{reached_at}:{port}/api", login), folder / "server.log"
    command = [sys.executable, "-P", "-m", "reserveflow.operations.tethered", "server", "start"]
    with ExitStack() as stack:
        with FileLock(folder / "starting.lock"):  # two servers must not migrate a new database at once
            process = subprocess.Popen(
                [*command, "--host", host, "--port", str(port), *options],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=stack.enter_context(log.open("a")),
                env=_environment(folder, port, login),
                **APART,  # Ctrl-C must reach the run first, so that the server can record it
            )
            stack.callback(_stop, process)
            server = OwnServer(api, process, log)
            while not _answers(api):
                if server.ended:
                    raise ReserveflowError(f"The Prefect server did not start, and {log} says why. {_REMEDY}")
                time.sleep(0.1)
        yield server


def _environment(folder: Path, port: int, login: str | None) -> dict[str, str]:
    database = f"sqlite+aiosqlite:///{folder / 'prefect.db'}"
    return {
        # Recorded one at a time, as by default, the tasks of a large book fall minutes behind.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "0.5",
        "PREFECT_SERVER_UI_API_URL": "/api",  # or the UI looks for it at port 4200
        **os.environ,
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_API_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_MEMO_STORE_PATH": str(folder / "memo_store.toml"),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),  # or the UI unpacks itself into site-packages
        # Prefect's default lets any web page that the user opens call the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",
        **({"PREFECT_SERVER_API_AUTH_STRING": login} if login else {}),
    }


def _free_port(host: str, port: int) -> int:
    try:
        with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as trial:
            return int(trial.getsockname()[1])
    except OSError as error:
        raise BookError(f"The server cannot listen there: {error.strerror}. Choose another --port or --host.") from None


def _answers(api: Api) -> bool:
    with suppress(httpx.TransportError):
        return httpx.get(f"{api.url}/health", trust_env=False, verify=False).is_success  # plain HTTP has no certificate
    return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=30)  # closing its input stops it
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


def sign_in_address(api: Api) -> str:
    """Opens the UI with the login filled in. The login follows a #, so the browser sends it to no server or log."""
    (own_folder() / "ui" / "v2" / "sign-in.html").write_text(_SIGN_IN, encoding="utf-8")
    return f"{str(api).removesuffix('/api')}/v2/sign-in.html#{api.login}"


def new_login() -> str:
    return f"reserveflow:{secrets.token_hex(16)}"


def chosen_login(host: str) -> str | None:
    """The one in the user's Prefect settings. Only a loopback address may go without."""
    secret = get_current_settings().server.api.auth_string
    login = secret.get_secret_value() if secret else None
    with suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return login
    if not all((login or "").partition(":")):
        raise BookError(
            f"Anyone who can reach {host or 'this machine'} could run code here, so it needs a login of your own. "
            "Set PREFECT_SERVER_API_AUTH_STRING to user:password, or leave out --host."
        )
    return login
