"""The whole close against version 0.1.0 and the peer's script, in turn, as whole processes on simulated books.

    python benchmarks/close.py WORK_FOLDER [--only direct rerun ...]

The parts `script` and `bootstrap` need the `benchmarks` extra, and `rows` about 15 GB in the work folder, where
the books are kept.
The part `postgresql` needs PostgreSQL's programs and the extra of that name.
"""

import argparse
import compileall
import json
import os
import platform
import resource
import shutil
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from urllib.request import urlopen

import psutil

AS_OF = "2025-09-30"
RELEASE = "2332c9d"  # version 0.1.0
MEMORY_CAP = 4_000_000_000
SELECTION = f"\n[segments.property.loss.origins.2024]\nultimate = {{}}\nset_at = {AS_OF}\n"
TREATIES = """
[reinsurance]
treaties = [
    { name = "First layer", kind = "excess", start = 2016-01-01, retention = 250_000, limit = 250_000 },
    { name = "Second layer", kind = "excess", start = 2016-01-01, retention = 5e5, limit = 1.5e6, reinstatements = 20 },
    { name = "Quota share", kind = "quota_share", start = 2020-01-01, ceded = 0.2, rank = 2 },
    { name = "Stop loss", kind = "stop_loss", start = 2020-01-01, retention = 0.6, limit = 0.2 },
    { name = "Cover", kind = "adverse_development", start = 2024-01-01, retention = 1.5e9, limit = 5e8 },
]
"""

# Both time the fit alone, after one to warm up, on Taylor and Ashe's triangle.
BOOTSTRAPS = {
    "peer": """
import chainladder as cl
triangle = cl.load_sample("genins")
def fit(): cl.Chainladder().fit(cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(triangle)).ibnr_
""",
    "ours": """
import chainladder as cl, reserveflow
triangle = reserveflow.Triangle.from_rows(cl.load_sample("genins").values[0, 0], 2001)
def fit(): reserveflow.bootstrap(triangle, simulations=10_000)
""",
}
TIME_FIT = "\nimport timeit; fit(); print(min(timeit.repeat(fit, number=1, repeat=3)))"


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.memory / 1e9:.2f} GB"


def measure(
    command: list[str | Path], environment: dict[str, str] | None = None, limit: Callable[[], None] | None = None
) -> Cost:
    """Wall time, and peak resident memory as the kernel counts it: the process's own peak, plus each worker's."""
    workers: dict[int, int] = {}

    def watch_workers() -> None:
        with suppress(psutil.Error):
            while True:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.Error):
                        workers[child.pid] = max(workers.get(child.pid, 0), child.memory_info().rss)
                time.sleep(1)

    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment, preexec_fn=limit)
        threading.Thread(target=watch_workers, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"{command} failed:\n{errors.read()}")
        own = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(seconds, own + sum(workers.values()), output.read())


def median(costs: list[Cost]) -> Cost:
    return Cost(statistics.median(c.seconds for c in costs), max(c.memory for c in costs), costs[-1].output)


@dataclass
class Bench:
    work: Path
    claims: int
    repeats: int

    def book(self, claims: int, segments: int = 3) -> Path:
        folder = self.work / f"book-{claims}-{segments}"
        if not (folder / "book.toml").exists():
            script = f"Simulation(claims={claims}, segments={segments}).write_book(Path({str(folder)!r}))"
            imports = "from pathlib import Path; from reserveflow.simulate import Simulation"
            subprocess.run([sys.executable, "-c", f"{imports}; {script}"], check=True)
        return folder

    def ours(self, book: Path, *flags: str, cold: bool = True, **how: Any) -> Cost:
        out = self.work / "out"
        if cold:
            shutil.rmtree(out, ignore_errors=True)
        return measure([sys.executable, "-m", "reserveflow", "run", book, "--json", "--out", out, *flags], **how)

    def peer(self) -> Cost:
        return measure([sys.executable, Path(__file__).with_name("peer_close.py"), self.book(self.claims), AS_OF])

    def clean(self) -> Cost:
        return self.ours(self.book(self.claims), "--direct")

    def compare(
        self, name: str, target: str, base: Callable[[], Cost], ours: Callable[[], Cost], repeats: int | None = None
    ) -> tuple[Cost, Cost]:
        """In turn, because a shared machine's speed drifts. The ratio is the median of the pairs'."""
        pairs = [(base(), ours()) for _ in range(repeats or self.repeats)]
        ratios = [second.seconds / first.seconds for first, second in pairs]
        first, second = (median(list(costs)) for costs in zip(*pairs, strict=True))
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        row(name, f"{second} against {first}; {spread}", statistics.median(ratios), target)
        return first, second

    def direct(self) -> None:
        self.clean()  # to read the files into memory
        released = partial(self.released, self.book(self.claims))
        _, ours = self.compare("run --direct, against the release", "at most 1.2", released, self.clean)
        stages: Counter[str] = Counter()
        for timing in json.loads((Path(json.loads(ours.output)["run_dir"]) / "manifest.json").read_text())["timings"]:
            stages[timing["stage"]] += timing["seconds"]
        print(f"  the last run's stages, {stages.total():.1f} s:", *(f"{n} {s:.1f};" for n, s in stages.most_common()))

    def script(self) -> None:
        self.peer()  # to read its libraries into memory
        self.compare("run --direct, against the peer", "", self.peer, self.clean)

    def server(self) -> None:
        with prefect_server(self.work / "prefect") as environment:
            served = partial(self.ours, self.book(self.claims), environment=environment)
            served()
            self.compare("run on a running server", "", self.clean, served)

    def rerun(self) -> None:
        book, picks = self.book(self.claims), count(250 * self.claims)

        def again() -> Cost:
            (book / "edited.toml").write_text((book / "book.toml").read_text() + SELECTION.format(next(picks)))
            return self.ours(book / "edited.toml", "--direct", cold=False)

        self.clean()
        self.compare("again after one selection", "", self.clean, again)

    def bootstrap(self) -> None:
        peer, ours = (float(measure([sys.executable, "-c", code + TIME_FIT]).output) for code in BOOTSTRAPS.values())
        row("10,000 bootstrap runs, speed", f"{ours:.3f} s against {peer:.2f} s", peer / ours, "")

    def treaties(self) -> None:
        book = self.book(self.claims)
        (book / "reinsured.toml").write_text((book / "book.toml").read_text() + TREATIES)
        reinsured = partial(self.ours, book / "reinsured.toml", "--direct")
        reinsured()
        self.compare("five treaties, against none", "", self.clean, reinsured)

    def rows(self) -> None:
        """The kernel refuses the process any more than the cap, of all that it allocates, resident or not."""
        cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        large = partial(self.ours, self.book(10 * self.claims), "--direct", limit=cap)
        self.compare("ten times the rows, capped at 4 GB", "at most 10", self.clean, large, repeats=1)

    def segments(self) -> None:
        book = self.book(self.claims, 300)
        released, ours = partial(self.released, book), partial(self.ours, book, "--direct")
        self.compare("300 segments, against the release", "at most 1.5", released, ours, repeats=1)

    def released(self, book: Path) -> Cost:
        return self.ours(book, "--direct", environment=os.environ | {"PYTHONPATH": str(self.release())})

    def release(self) -> Path:
        """From this clone's history, laid out as it installs."""
        folder = self.work / RELEASE
        if not folder.exists():
            archive = folder.with_suffix(".tar")
            subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=Path(__file__).parents[1], check=True)
            shutil.unpack_archive(archive, folder)
            for name in ("flows", "tasks", "expectations", "data"):
                (folder / name).rename(folder / "src" / "reserveflow" / name)
            compileall.compile_dir(folder / "src", quiet=1)
        return folder / "src"

    def same(self) -> None:
        """Every table, byte for byte, on one core, on two and on a Dask cluster."""
        book = self.book(self.claims // 10, 30)

        def tables(cost: Cost) -> dict[str, str]:
            manifest = json.loads((Path(json.loads(cost.output)["run_dir"]) / "manifest.json").read_text())
            return {name: digest for name, digest in manifest["outputs"].items() if name.startswith("tables/")}

        one_core = partial(os.sched_setaffinity, 0, [min(os.sched_getaffinity(0))])
        expected, others = tables(self.ours(book, "--direct", limit=one_core)), {}
        others["two cores"] = tables(self.ours(book, "--direct"))
        with prefect_server(self.work / "prefect") as environment, dask_cluster(environment) as address:
            (book / "dask.toml").write_text(f'{(book / "book.toml").read_text()}\n[cluster]\naddress = "{address}"\n')
            others["Dask"] = tables(self.ours(book / "dask.toml", environment=environment))
        for name, found in others.items():
            differing = [table for table in expected | found if expected.get(table) != found.get(table)]
            row(f"tables that differ on {name}", f"of {len(expected)} {' '.join(differing)}", len(differing), "0")

    def forms(self) -> None:
        book = self.book(self.claims)
        for name, encoding, change in (("semicolons", "utf-8", {44: ";", 46: ","}), ("UTF-16", "utf-16", {})):
            saved = self.work / f"{book.name}-{name}"
            if not saved.exists():
                shutil.copytree(book, saved)
                for file in book.glob("*.csv"):
                    with (
                        file.open(encoding="utf-8") as source,
                        (saved / file.name).open("w", encoding=encoding) as copy,
                    ):
                        copy.writelines(text.translate(change) for text in iter(lambda: source.read(1 << 24), ""))
            base, ours = self.compare(
                f"{name}, against a clean file", "", self.clean, partial(self.ours, saved, "--direct"), repeats=3
            )
            assert json.loads(ours.output)["totals"] == json.loads(base.output)["totals"]

    def postgresql(self) -> None:
        """Claims and transactions from a server of its own, on the same cores. The small tables stay in CSV."""
        sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
        from support.postgres import postgres

        book = self.book(self.claims)
        text = (book / "book.toml").read_text()
        with postgres() as server:
            for table in ("claims", "transactions"):
                server.load(table, book / f"{table}.csv")
                text = text.replace(f'"{table}.csv"', f'{{ url = "env:WAREHOUSE", query = "select * from {table}" }}')
            (book / "postgresql.toml").write_text(text)
            environment = os.environ | {"WAREHOUSE": server.url()}
            queried = partial(self.ours, book / "postgresql.toml", "--direct", environment=environment)
            base, ours = self.compare("PostgreSQL, against CSV", "", self.clean, queried)
        assert json.loads(ours.output)["totals"] == json.loads(base.output)["totals"]


def compile_installed() -> None:
    """As pip does for the peer's libraries. An editable install has no bytecode where Python may not write any."""
    for name in ("reserveflow", "reserveflow.flows", "reserveflow.tasks"):
        compileall.compile_dir(Path(import_module(name).__path__[0]), quiet=1)


def row(name: str, cost: str, ratio: float, target: str) -> None:
    print(f"{name:<36}{ratio:7.3f}  {target:<26}{cost}", flush=True)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(arguments: str, environment: dict[str, str]) -> Iterator[None]:
    command = [sys.executable, "-m", *arguments.split()]
    started = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield
    finally:
        for process in [*started.children(recursive=True), started]:
            process.kill()


@contextmanager
def dask_cluster(environment: dict[str, str]) -> Iterator[str]:
    address, quiet = f"tcp://127.0.0.1:{free_port()}", "--no-dashboard --dashboard-address 127.0.0.1:0"
    with (
        running(f"dask scheduler --host {address} {quiet}", environment),
        running(f"dask worker {address} --host 127.0.0.1 --nworkers 2 --nthreads 1 {quiet}", environment),
    ):
        yield address


@contextmanager
def prefect_server(home: Path) -> Iterator[dict[str, str]]:
    port = free_port()
    url = f"http://127.0.0.1:{port}/api"
    environment = os.environ | {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "DO_NOT_TRACK": "1",
    }
    with running(f"prefect server start --no-ui --host 127.0.0.1 --port {port}", environment):
        for _ in range(240):
            with suppress(OSError), urlopen(f"{url}/health", timeout=2):
                break
            time.sleep(0.5)
        yield environment


def main() -> None:
    parts = ["direct", "segments", "rows", "same", "rerun", "server", "treaties", "forms", "postgresql"]
    parts += ["script", "bootstrap"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--claims", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    memory = psutil.virtual_memory().total / 2**30
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.machine()}, Python {platform.python_version()}")
    compile_installed()
    bench = Bench(arguments.work.resolve(), arguments.claims, arguments.repeats)
    for part in arguments.only:
        getattr(bench, part)()


if __name__ == "__main__":
    main()
