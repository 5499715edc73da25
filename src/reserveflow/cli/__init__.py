"""The command line. Each command imports what it needs when it runs."""

import atexit
import gc
import io
import os
import sys

from reserveflow.system import LEAN, with_deep_stack


def main() -> None:
    os.environ.update(LEAN | dict(os.environ))
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected on Windows, it is in a legacy code page
        sys.stdout.reconfigure(errors="backslashreplace")
    # The heavy imports leave no garbage, yet Python would look for it among them hundreds of times, and again at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    sys.setswitchinterval(0.0005)  # a query's result, or a click, must not queue behind a thread that runs Python
    from reserveflow.cli.app import app

    with_deep_stack(lambda: app(prog_name="reserveflow"))
