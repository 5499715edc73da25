"""Which quarters a served book still owes: those whose scheduled run was missed, and those waiting for new extracts.

Prefect forgets a time that passes while its server is down, so this is kept in the `--out` folder.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim

from reserveflow.alerts.state import changing_state, read_state, state_file
from reserveflow.book.load import load_book
from reserveflow.book.settings import Settings
from reserveflow.book.toml_file import book_file
from reserveflow.errors import ReserveflowError
from reserveflow.ingest.sources import matches
from reserveflow.periods import last_quarter_end, month_of, month_start
from reserveflow.runs.manifest import Manifest


def quarter_before(moment: datetime, settings: Settings) -> date:
    """The last fiscal quarter end that is over at `moment`, in the book's time zone."""
    return last_quarter_end(moment.astimezone(ZoneInfo(settings.schedule.timezone)).date(), settings.year_end_month)


def first_ticks(settings: Settings, after: datetime, until: datetime) -> Iterator[datetime]:
    """The schedule's first time in each fiscal quarter, between two moments."""
    cron, zone = settings.schedule.run_cron(settings.year_end_month), ZoneInfo(settings.schedule.timezone)
    while cron != "off" and (tick := next(CronSim(cron, after.astimezone(zone)), None)) and tick <= until:
        yield tick.astimezone(UTC)
        next_quarter = month_start(month_of(quarter_before(tick, settings)) + 4)
        after = datetime.combine(next_quarter, time(), zone) - timedelta(seconds=1)


def extracts_stamp(book: Path) -> str:
    """Changes when `book.toml` or an extract is written, added or removed. It reads no extract, so it can be polled."""
    files = []
    with suppress(ReserveflowError, OSError):
        files.append(book_file(book))
        loaded = load_book(book)
        for extracts in loaded.settings.inputs.given().values():
            files += [file for extract in extracts for file in matches(loaded.folder, extract.path).values()]
            files += [loaded.folder / extract.query_file for extract in extracts if extract.query_file]
    stamps = []
    for file in files:
        with suppress(OSError):
            status = file.stat()
            stamps.append((str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]


def rows_digest(book: Path, run_dir: Path | None) -> str | None:
    """Stands for all that a run or a check read; "" if it failed, and None for a book without databases."""
    with suppress(ReserveflowError, OSError):
        if load_book(book).settings.inputs.has_databases:
            inputs = Manifest.read(run_dir).inputs if run_dir else []
            return "".join(each.sha256[:16] for each in inputs)
    return None


@dataclass(frozen=True)
class Agenda:
    out: Path

    @property
    def _file(self) -> Path:
        return state_file(self.out, "agenda.json")

    def follow_schedule(self, now: datetime, active: bool) -> None:
        """Nothing is owed for the time before a book was first served, or while its schedule is off or paused."""
        if ("since" in read_state(self._file)) != active:
            with changing_state(self._file) as state:
                state.pop("since", None)
                if active:
                    state["since"] = now.isoformat()

    def missed(self, settings: Settings, now: datetime) -> list[datetime]:
        """One scheduled time for each quarter whose run has come due and never reached its end."""
        state = read_state(self._file)
        ticks = first_ticks(settings, datetime.fromisoformat(state["since"]), now) if "since" in state else ()
        return [tick for tick in ticks if str(quarter_before(tick, settings)) not in state.get("attended", ())]

    def note_scheduled_run(self, as_of: date) -> None:
        with changing_state(self._file) as state:
            state["attended"] = sorted({*state.get("attended", ()), str(as_of)})

    def waiting(self) -> dict[date, str]:
        """The `extracts_stamp` with which each open quarter was last tried, oldest first."""
        waiting = read_state(self._file).get("waiting", {})
        return {date.fromisoformat(as_of): stamp for as_of, stamp in sorted(waiting.items())}

    def stamp(self, book: Path) -> str:
        """The `extracts_stamp`, which cannot see into a database, and how often a check has found new rows in one."""
        news = read_state(self._file).get("new_rows")
        return f"{extracts_stamp(book)}+{news}" if news else extracts_stamp(book)

    def saw_rows(self, as_of: date, digest: str, *, check_only: bool) -> None:
        """Notes what an open quarter's queries gave, "" if they failed. It is news if a check got something else."""
        if as_of in self.waiting() and (digest or not check_only):
            with changing_state(self._file) as state:
                rows = {day: seen for day, seen in state.get("rows", {}).items() if day in state["waiting"]}
                if check_only and rows.get(str(as_of)) != digest:
                    state["new_rows"] = state.get("new_rows", 0) + 1
                state["rows"] = rows | {str(as_of): digest}

    def untried(self, stamp: str) -> list[date]:
        """The open quarters that have not been run with the extracts as they are."""
        return [as_of for as_of, tried in self.waiting().items() if tried != stamp]

    def wait(self, as_of: date, stamp: str) -> None:
        with changing_state(self._file) as state:
            state.setdefault("waiting", {})[str(as_of)] = stamp

    def closed(self, as_of: date) -> None:
        """An earlier quarter is given up too: it would otherwise be run against every new day's extracts."""
        if any(day <= as_of for day in self.waiting()):
            with changing_state(self._file) as state:
                state["waiting"] = {day: stamp for day, stamp in state["waiting"].items() if day > str(as_of)}
