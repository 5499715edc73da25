"""`serve`: a Prefect server, each book's deployments, and a runner that takes up their runs one at a time."""

import asyncio
import contextvars
import os
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from prefect.context import SyncClientContext
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner

from reserveflow.alerts.state import state_file
from reserveflow.book.settings import Settings
from reserveflow.errors import BookError, ReserveflowError
from reserveflow.operations import server
from reserveflow.operations.environment import LOOPBACK
from reserveflow.operations.own_server import OwnServer, chosen_login, new_login, own_server, sign_in_address
from reserveflow.operations.server import Api
from reserveflow.operations.serving.served_book import Register, ServedBook

POLL_SECONDS = 2
TEND_SECONDS = 5

Say = Callable[[str], None]
Books = Mapping[Path, tuple[Path, Settings]]


def serve_books(books: Books, host: str, port: int, no_login: bool, say: Say) -> None:
    """`books` gives each book's `--out` folder and settings. Returns when the process is told to stop."""
    chosen = chosen_login(host)
    made_up = None if chosen or no_login else new_login()
    os.environ["PYTHONSAFEPATH"] = "1"  # a run's process must not import from the folder that it starts in
    notices = [state_file(out, "serving.json") for out, _ in books.values()]
    with ExitStack() as stack:
        for notice in notices:
            stack.enter_context(server.sole_claim(notice))
        own = None
        if api := server.configured():
            say(f"Using the Prefect server at {api}, from PREFECT_API_URL.")
        else:
            say("Starting a Prefect server.")
            own = stack.enter_context(own_server(LOOPBACK if host == "localhost" else host, port, chosen or made_up))
            api = own.api
        stack.enter_context(api.in_use())
        stack.enter_context(SyncClientContext.get_or_create())

        # One at a time: a quarter needs the one before it, and one run can use all of a machine.
        runner = Runner("reserveflow", POLL_SECONDS, prefetch_seconds=0, limit=1, pause_on_shutdown=False)
        register = cast(Register, runner.add_deployment)
        served = [ServedBook(book, out, settings, say, register) for book, (out, settings) in books.items()]
        for book in served:
            book.deploy()
            book.recover()
            book.report_lost_runs()
            book.tend()
        if own:
            for notice in notices:
                server.post_notice(notice, api)
            # Others may read an `--out` folder, so only the notice in this user's own folder has the login.
            stack.enter_context(server.sole_claim(private := server.own_folder() / f"serving-{os.getpid()}.json"))
            server.post_notice(private, api, made_up)
            say(f"The Prefect UI is at {sign_in_address(api) if made_up else str(api).removesuffix('/api')}")
        say("Serving. Start a run with `reserveflow trigger BOOK`; stop with Ctrl-C.")
        _until_stopped(runner, served, own, api, say)
    say("Stopped.")


def deploy_to_pool(books: Books, work_pool: str, say: Say) -> None:
    """Registers the deployments and leaves their runs to the pool's workers."""
    api = server.configured()
    if api is None:
        raise BookError("--work-pool needs the server that has the pool. Set PREFECT_API_URL.")
    with api.in_use(), SyncClientContext.get_or_create() as context:
        try:
            context.client.read_work_pool(work_pool)
        except ObjectNotFound:
            pools = ", ".join(pool.name for pool in context.client.read_work_pools()) or "none"
            raise BookError(f"{api} has no work pool {work_pool!r}. It has: {pools}.") from None
        for book, (out, settings) in books.items():
            ServedBook(book, out, settings, say, cast(Register, RunnerDeployment.apply)).deploy(work_pool)
    say(f"Deployed to the work pool {work_pool}.")


def _until_stopped(runner: Runner, served: Sequence[ServedBook], own: OwnServer | None, api: Api, say: Say) -> None:
    stopped = threading.Event()

    def repeat(book: ServedBook, chore: Callable[[], None]) -> None:
        complained = ""
        while not stopped.wait(TEND_SECONDS):
            if own and own.ended:
                runner.handle_sigterm()
                return
            try:
                chore()
                complained = ""
            except Exception as error:
                complaint = f"{type(error).__name__}: {error}".splitlines()[0]
                if complaint != complained:
                    say(f"Warning: {book.settings.name} could not be looked after, and is tried again: {complaint}")
                complained = complaint

    signal.signal(signal.SIGINT, runner.handle_sigterm)
    for book in served:  # a thread each, so that a dead share stops neither the other books nor its own alerts
        for chore in (book.tend, book.report_lost_runs):
            threading.Thread(target=contextvars.copy_context().run, args=[repeat, book, chore], daemon=True).start()
    try:
        asyncio.run(runner.start())
    except Exception as error:
        if not (own and own.ended):
            raise ReserveflowError(api.problem() or f"Serving stopped on an unforeseen {error!r}.") from error
    finally:
        stopped.set()
    if own and own.ended:
        raise ReserveflowError(f"The Prefect server ended by itself. Its log is {own.log}.")
