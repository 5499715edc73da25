"""Prefect's own command line, stopped when its input closes: so a server ends even with a parent that is killed."""

import runpy
import signal
import sys
import threading


def _stop_with_parent() -> None:
    sys.stdin.read()
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
