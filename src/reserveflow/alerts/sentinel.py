"""A killed process cannot send its own alert, so a second, idle one waits on a pipe and sends it."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from reserveflow.system import DETACHED

if TYPE_CHECKING:
    from reserveflow.alerts.alerter import Alerter

DISMISSED = b"the run has ended"


@contextmanager
def crash_alert(alerter: "Alerter") -> Iterator[None]:
    """Alerts if this process dies inside the block. An exception or Ctrl-C is not a crash."""
    if not alerter.settings.urls:
        yield
        return
    # Its own session, so that it outlives a kill of this process's group.
    sentinel = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, **DETACHED
    )
    assert sentinel.stdin
    sentinel.stdin.write(pickle.dumps(alerter))
    try:
        yield
    except (Exception, KeyboardInterrupt):
        sentinel.communicate(DISMISSED)
        raise
    sentinel.communicate(DISMISSED)


if __name__ == "__main__":
    if not (orders := sys.stdin.buffer.read()).endswith(DISMISSED):
        pickle.loads(orders).crashed()
