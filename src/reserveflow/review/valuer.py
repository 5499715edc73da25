"""Values a changing book with the run's own flows and cache: the changed segment at once, the rest behind it."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from weakref import WeakValueDictionary

from reserveflow.book.book import Book
from reserveflow.book.earlier_choices import first_seen
from reserveflow.book.load import dated
from reserveflow.engine.runner import Runner
from reserveflow.errors import ReserveflowError
from reserveflow.flows.booking import book_reserves, gather_earlier
from reserveflow.flows.events import build_history
from reserveflow.flows.extracts import check_extracts, read_extracts
from reserveflow.flows.loss import reserve_losses
from reserveflow.flows.prior import find_prior, own_runs
from reserveflow.flows.valuation import value_book
from reserveflow.review.figures import Figures
from reserveflow.runs.folder import has_errors
from reserveflow.runs.hashing import Source
from reserveflow.runs.store import Store

PAUSE = 0.25  # seconds after a request in which the page is left to draw, before the slower figures go on


class Valuer:
    """`saved` are the figures of the file and `draft` those with the unsaved changes. Both are None while loading."""

    def __init__(self, out: Path, lock: threading.RLock, changed: Callable[[], None]) -> None:
        self.store = Store(out)
        self.cache = replace(self.store.cache, trusted=WeakValueDictionary())
        self.saved: Figures | None = None
        self.draft: Figures | None = None
        self.progress = self.fault = ""
        self._lock, self._changed = lock, changed
        self._sources: list[Source] = []
        self._first_seen: Mapping[str, date] = {}
        self._requests, self._quiet_from = 0, 0.0
        self._job: threading.Thread | None = None
        self._superseded = threading.Event()

    def load(self, saved: Book, draft: Book) -> None:
        """Begins again from the extracts."""
        self.saved = self.draft = None
        self.progress, self._sources = "Extracts", []
        self._start(partial(self._load, saved, draft))

    def quick(self, book: Book, ulae_of: str | None = None) -> Figures:
        """The figures of a book that differs from the draft in selections or events, and one segment's ULAE."""
        assert self.draft
        figures = self.draft
        if book is not figures.book:
            book = dated(book, self._first_seen)
            old, new, other_events = figures.book.loss, book.loss, figures.book.settings.events != book.settings.events
            figures = replace(figures, book=book, settled=False)
            if (was := figures.valuation) and other_events:
                history, events = build_history(run := Runner(self.cache), book, figures.ingested)
                losses = reserve_losses(run, book, figures.ingested, history, events)
                figures = figures.valued(replace(was, history=history, events=events, losses=losses))
            elif was and (changed := {name for name in was.losses if old[name] != new[name]}):
                losses = reserve_losses(
                    Runner(self.cache, segments=changed), book, figures.ingested, was.history, was.events
                )
                figures = figures.valued(replace(was, losses=was.losses | losses))
        if (was := figures.valuation) and ulae_of and not figures.settled:
            own = value_book(Runner(self.cache, segments={ulae_of}), book, figures.ingested, gross_only=True)
            figures = figures.valued(replace(was, study=own.study, ulae=was.ulae | own.ulae))
        return figures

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
                with suppress(CancelledError), self._reporting(superseded):
                    self.fault = fault

        self.fault, self._superseded, self._job = "", superseded, threading.Thread(target=attempt, daemon=True)
        self._job.start()

    @contextmanager
    def _reporting(self, superseded: threading.Event) -> Iterator[None]:
        """For a job to set what the screens show, unless another has been wanted meanwhile."""
        with self._lock:
            if superseded.is_set():
                raise CancelledError
            yield
            self._changed()

    def _give_way(self, superseded: threading.Event) -> None:
        while self.draft and (self._requests or time.monotonic() < self._quiet_from) and not superseded.wait(0.02):
            pass
        if superseded.is_set():
            raise CancelledError

    def _runner(self, superseded: threading.Event) -> Runner:
        def announce(title: str) -> None:
            if not self.draft:
                with self._reporting(superseded):
                    self.progress = title

        return Runner(self.cache, announce, before_step=lambda: self._give_way(superseded))

    def _load(self, saved: Book, draft: Book, superseded: threading.Event) -> None:
        run, sources = self._runner(superseded), saved.sources()
        ingested = read_extracts(run, saved, sources)
        own = own_runs(run, self.store, saved, ingested)
        prior, seen = find_prior(run, saved, own), first_seen(own.runs)
        saved, draft = dated(saved, seen), dated(draft, seen)
        check_extracts(run, saved, ingested, prior)
        earlier = gather_earlier(run, [], saved, prior) if saved.booking else None
        checked = Figures(saved, ingested, prior, list(run.results), earlier)
        as_saved = _valued(run, checked)
        as_drafted = as_saved if draft.given == saved.given else _valued(run, replace(checked, book=draft))
        with self._reporting(superseded):
            self.cache = run.cache  # now as readable as the extracts
            self.saved, self.draft, self._first_seen = as_saved, as_drafted, seen
            self._sources = [source for found in sources.values() for source in found]

    def _settle(self, saved: Figures, draft: Figures, superseded: threading.Event) -> None:
        run = self._runner(superseded)
        valued = _valued(run, draft)
        if not saved.settled:
            saved = valued if saved.book is draft.book else _valued(run, saved)
        with self._reporting(superseded):
            self.saved, self.draft = saved, valued


def _valued(run: Runner, figures: Figures) -> Figures:
    if has_errors(figures.checks):
        return replace(figures, settled=True)
    run.results = list(figures.checks)
    valuation = value_book(run, figures.book, figures.ingested)
    if figures.book.booking and not has_errors(run.results):
        book_reserves(run, figures.book, figures.ingested, valuation, figures.earlier)
    figures = figures.valued(valuation)
    company = [folder for folder in run.results[len(figures.checks) :] if folder not in figures.summaries]
    return replace(figures, company=company, settled=True)
