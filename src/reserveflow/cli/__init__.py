"""The command line. Each command imports what it needs when it runs."""

import gc
import io
import os
import sys

from reserveflow.system import PROCESS_SETTINGS


def main() -> None:
    os.environ.update(PROCESS_SETTINGS | dict(os.environ))
    if isinstance(sys.stdout, io.TextIOWrapper):  # redirected on Windows, it is in a legacy code page
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # a close makes many objects and little garbage; Python's default is 700
    from reserveflow.cli.app import app

    app(prog_name="reserveflow")
