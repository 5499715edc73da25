"""Values a changing book with the run's own flows and cache: the changed segment at once, the rest behind it."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from reserveflow.book.book import Book
from reserveflow.engine.cache import Cache
from reserveflow.engine.cores import Perform
from reserveflow.engine.runner import Runner
from reserveflow.engine.stage import Stage
from reserveflow.engine.step import Done, Step
from reserveflow.errors import ReserveflowError
from reserveflow.flows.company import total_company
from reserveflow.flows.extracts import PriorExtracts, check_extracts, read_extracts
from reserveflow.flows.judge import judge
from reserveflow.flows.loss import reserve_losses
from reserveflow.flows.net import read_occurrences, reserve_net
from reserveflow.flows.prior import find_prior
from reserveflow.flows.valuation import value_book
from reserveflow.review.figures import Figures, summary
from reserveflow.runs.folder import Folder, has_errors
from reserveflow.runs.hashing import Source
from reserveflow.runs.store import Store
from reserveflow.tasks.publish import run_remarks

PAUSE = 0.25  # seconds after a request in which the page is left to draw, before the slower figures go on


@dataclass(frozen=True)
class _TrustingCache(Cache):
    """Hashes each entry's files once, not at every click."""

    seen: dict[Path, Folder | None] = field(default_factory=dict)

    def _intact(self, entry: Path) -> Folder | None:  # type: ignore[override]
        known = self.seen.get(entry)
        self.seen[entry] = known if known and known.path.is_dir() else Cache._intact(entry)
        return self.seen[entry]

    def __reduce__(self) -> tuple[type[Cache], tuple[Path]]:
        return Cache, (self.root,)  # for a worker process


@dataclass
class _Focused(Runner):
    """Fans out over some segments only."""

    segments: Collection[str] = ()

    def by_segment(self, stage: Stage[...], calls: Mapping[str, Mapping[str, Any]]) -> dict[str, Folder]:
        return super().by_segment(stage, {name: call for name, call in calls.items() if name in self.segments})


@dataclass
class _Yielding(Runner):
    """Calls `before_step` between any two pieces of work."""

    before_step: Callable[[], None] = lambda: None

    def _carry_out(self, step: Step, perform: Perform) -> Done:
        self.before_step()
        return super()._carry_out(step, perform)


class Valuer:
    """`saved` are the figures of the file and `draft` those with the unsaved changes. Both are None while loading."""

    def __init__(self, out: Path, lock: threading.RLock, changed: Callable[[], None]) -> None:
        self.store = Store(out)
        self.cache = _TrustingCache(self.store.cache.root)
        self.saved: Figures | None = None
        self.draft: Figures | None = None
        self.progress = self.fault = ""
        self._lock, self._changed = lock, changed
        self._sources: list[Source] = []
        self._requests, self._quiet_from = 0, 0.0
        self._job: threading.Thread | None = None
        self._superseded = threading.Event()

    def load(self, saved: Book, draft: Book) -> None:
        """Begins again from the extracts."""
        self.saved = self.draft = None
        self.progress, self._sources = "Extracts", []
        self._start(partial(self._load, saved, draft))

    def quick(self, book: Book, ulae_of: str | None = None) -> Figures:
        """The figures of a book that differs from the draft in selections only, with one segment's ULAE if asked."""
        assert self.draft
        figures, valuation = self.draft, self.draft.valuation
        if book is not figures.book:
            old, new = figures.book.loss, book.loss
            figures = replace(figures, book=book, settled=False)
            if valuation and (changed := {name for name in valuation.losses if old[name] != new[name]}):
                losses = reserve_losses(
                    _Focused(self.cache, segments=changed), book, figures.ingested, valuation.history
                )
                valuation = replace(valuation, losses=valuation.losses | losses)
        if valuation and ulae_of and not figures.settled:
            own = value_book(_Focused(self.cache, segments={ulae_of}), book, figures.ingested)
            valuation = replace(valuation, study=own.study, ulae=valuation.ulae | own.ulae)
        return replace(figures, valuation=valuation)

    def adopt(self, figures: Figures, *, saved: bool = False) -> None:
        self.draft, self.saved = figures, figures if saved or not self.saved else self.saved
        self._start(partial(self._settle, self.saved, figures))

    def extracts_changed(self) -> bool:
        try:
            for source in self._sources:
                source.require_unchanged()
        except ReserveflowError:
            return True
        return False

    @contextmanager
    def first(self) -> Iterator[None]:
        """Work that someone is waiting for: the slower figures stand aside until it is over."""
        with self._lock:
            self._requests += 1
        try:
            yield
        finally:
            with self._lock:
                self._requests -= 1
                self._quiet_from = time.monotonic() + PAUSE

    def wait(self) -> None:
        """Until the figures are settled, or have failed."""
        while (job := self._job) and job.is_alive():
            job.join()

    def stop(self) -> None:
        self._superseded.set()
        self.wait()

    def _start(self, work: Callable[[threading.Event], None]) -> None:
        """One job works at a time, and gives up at its next step once another is wanted."""
        self._superseded.set()
        earlier, superseded = self._job, threading.Event()

        def attempt() -> None:
            if earlier:
                earlier.join()
            try:
                work(superseded)
            except Exception as error:
                fault = str(error) if isinstance(error, ReserveflowError) else f"{type(error).__name__}: {error}"
                self._report(superseded, fault=fault)

        self.fault, self._superseded, self._job = "", superseded, threading.Thread(target=attempt, daemon=True)
        self._job.start()

    def _report(self, superseded: threading.Event, **state: object) -> None:
        with self._lock:
            if not superseded.is_set():
                vars(self).update(state)
                self._changed()

    def _give_way(self, superseded: threading.Event) -> None:
        while self.draft and (self._requests or time.monotonic() < self._quiet_from) and not superseded.wait(0.02):
            pass
        if superseded.is_set():
            raise CancelledError

    def _runner(self, superseded: threading.Event) -> Runner:
        def announce(title: str) -> None:
            if not self.draft:
                self._report(superseded, progress=title)

        return _Yielding(self.cache, announce, before_step=lambda: self._give_way(superseded))

    def _load(self, saved: Book, draft: Book, superseded: threading.Event) -> None:
        run, sources = self._runner(superseded), saved.sources()
        ingested = read_extracts(run, saved, sources)
        prior, said = find_prior(self.store, saved)
        if said:
            run(run_remarks, said)
        check_extracts(run, saved, ingested, PriorExtracts(prior.run.inputs, prior.book.calendar) if prior else None)
        checked = Figures(saved, ingested, prior, list(run.results))
        as_saved = _valued(run, checked)
        as_drafted = as_saved if draft.given == saved.given else _valued(run, replace(checked, book=draft))
        files = [source for found in sources.values() for source in found]
        self._report(superseded, saved=as_saved, draft=as_drafted, _sources=files)

    def _settle(self, saved: Figures, draft: Figures, superseded: threading.Event) -> None:
        run = self._runner(superseded)
        valued = _valued(run, draft)
        if not saved.settled:
            saved = valued if saved.book is draft.book else _valued(run, saved)
        self._report(superseded, saved=saved, draft=valued)


def _valued(run: Runner, figures: Figures) -> Figures:
    if has_errors(figures.checks):
        return figures
    book, ingested = figures.book, figures.ingested
    valuation = value_book(run, book, ingested)
    valued = len(run.results)
    company = total_company(run, book, valuation.losses, valuation.ulae)
    reserve_net(run, book, read_occurrences(run, book, ingested), valuation, company)
    judge(run, book, ingested, valuation.folders)
    for folder in (*valuation.losses.values(), *valuation.ulae.values()):
        summary(folder)  # read now, so that no screen waits for it
    return replace(figures, valuation=valuation, company=run.results[valued:], settled=True)
