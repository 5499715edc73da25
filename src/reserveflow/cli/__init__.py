"""The command line. Each command imports what it needs when it runs."""

import atexit
import gc
import os


def main() -> None:
    # Triangles are small: threads in the linear algebra only cost time, and could change a result's last digits.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The heavy imports leave no garbage, yet Python would look for it among them hundreds of times, and again at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from reserveflow.cli.app import app

    app(prog_name="reserveflow")
