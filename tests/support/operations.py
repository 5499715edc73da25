"""The installed command in processes of its own, and a book that is quick to run and easy to break."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from support.books import write_book

# Generous, since a loaded machine is slow: nothing waits this long unless it is about to fail.
PATIENCE = 300
COMMAND = [sys.executable, "-c", "from reserveflow.cli import main; main()"]
SEGMENTS = ("auto", "home", "marine", "liability")


def triangle_book(folder, name, toml="", broken=False):
    """Paid triangles to the end of 2024, developing by 1.5, 1.2 and 1.0. See `LOSS_RESERVE`."""
    settings = f"""
as_of = 2024-12-31
[inputs.triangles]
path = "triangles.csv"
cumulative = true
[loss.estimates]
paid = {{ method = "chain_ladder", measure = "paid", tail = 1 }}
{toml}"""
    file = write_book(folder, settings) / "book.toml"
    file.write_text(file.read_text().replace('"Test"', f'"{name}"'))
    write_triangles(folder, broken)
    return folder


def write_triangles(folder, broken=False):
    rows = [
        f"{segment},paid,{2021 + year},{12 * (age + 1)},{value}"
        for segment in SEGMENTS
        for year in range(4)
        for age, value in enumerate([1000, 1500, 1800, 1800][: 4 - year])
    ]
    rows += ["auto,paid,2024,24,NOT-A-NUMBER-7731"] * broken
    (folder / "triangles.csv").write_text("\n".join(["segment,measure,origin,age_months,value", *rows, ""]))


LOSS_RESERVE = len(SEGMENTS) * ((1800 - 1500) + (1800 - 1000))


def environment(home, **more):
    """As on a machine where Prefect has never run."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "DASK_"))}
    return kept | {"PREFECT_HOME": str(home)} | more


def wait_for(condition, what, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return found


def command(*args, env):
    """Runs it to its end. `.json` is what `--json` printed."""
    done = subprocess.run([*COMMAND, *map(str, args)], env=env, capture_output=True, text=True, timeout=PATIENCE)
    done.json = json.loads(done.stdout) if "--json" in args else None
    return done


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def background(args, env, log):
    """A process that is stopped at the end with all that it started. `said()` is its output so far."""
    with Path(log).open("w") as file:
        process = psutil.Popen([str(arg) for arg in args], env=env, stdout=file, stderr=subprocess.STDOUT)
    process.said = Path(log).read_text
    try:
        yield process
    finally:
        family = []
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            process.terminate()
            with suppress(psutil.TimeoutExpired):
                process.wait(60)
        for member in filter(alive, family):
            with suppress(psutil.NoSuchProcess):
                member.kill()


def files_holding(text, *folders):
    files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
    return [path for path in files if text.encode() in path.read_bytes()]
