"""The command line. Each command imports what it needs when it runs."""

import os


def main() -> None:
    # Triangles are small: threads in the linear algebra only cost time, and could change a result's last digits.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from reserveflow.cli.app import app

    app(prog_name="reserveflow")
