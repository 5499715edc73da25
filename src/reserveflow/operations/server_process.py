"""The program that a Prefect server started by reserveflow runs. It ends with the process that started it.

It is given a host and a port (0 for any), and answers with one line: the port once it is ready, or why it is not.
"""

import asyncio
import json
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

STALLED_SECONDS = 10


async def _serve(host: str, port: int, temporary: bool) -> None:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        _answer(address=error.strerror)
        return

    from prefect.settings import get_current_settings

    if temporary and get_current_settings().api.url:
        return  # started in case there was no server, and a profile names one

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="off", timeout_graceful_shutdown=3))
    home: Path = get_current_settings().home
    # Two servers that start at once on a new database would both try to migrate it.
    starting = FileLock(home / "reserveflow" / "starting.lock")
    starting.acquire()
    async with app.router.lifespan_context(app):
        starting.release()

        def stop_with_parent() -> None:
            sys.stdin.read()
            server.should_exit = True

        threading.Thread(target=stop_with_parent, daemon=True).start()
        _answer(port=listener.getsockname()[1])
        await server.serve([listener])
        await _events_handled()


async def _events_handled() -> None:
    """Tasks are recorded from a queue of events, and Prefect drops what is still in it when the server stops."""
    from prefect.server.utilities.messaging.memory import METRICS

    counts, seen, since = METRICS["events"], -1, time.monotonic()
    while counts["consumed"] < counts["published"] and time.monotonic() - since < STALLED_SECONDS:
        if counts["consumed"] > seen:
            seen, since = counts["consumed"], time.monotonic()
        await asyncio.sleep(0.02)


def _answer(**answer: object) -> None:
    with suppress(OSError):
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    try:
        asyncio.run(_serve(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "temporary"))
    except Exception as error:
        _answer(error=getattr(error, "strerror", None) or f"{type(error).__name__}: {error}".splitlines()[0])
        raise
    os._exit(0)  # the database is closed, and unloading the server's modules takes a second
