"""Random work in two tabs while a colleague edits the file, against a model of whose choice should stand."""

import shutil
from contextlib import ExitStack, closing
from itertools import count

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from support.books import run_book
from support.review import Refused, Reviewer, grid_in, reviewing
from support.shared_book import SPANS, YEARS, choices_in, edit_by_hand, reserve, shared_book


def choice(kind, names, values):
    return st.tuples(st.tuples(st.just(kind), st.sampled_from(names)), st.sampled_from(values))


# Few enough that two people often change the same one.
CHOICES = st.one_of(
    choice("factor", SPANS[:2], [1.2, 1.4, None]),
    choice("ultimate", YEARS[2:], [2100, 2300, None]),
    choice("ratio", YEARS[2:], [0.6, 0.8, None]),
    choice("out", YEARS[:2], [True, True, None]),
    choice("weights", [""], [{"ladder": 1}, {"bf": 1}]),
    choice("estimate", ["first", "second"], [True]),
)
TABS = st.sampled_from([0, 1])
SUBJECTS = {
    "factor": "ladder: factor {}",
    "ultimate": "Origin {}",
    "ratio": "bf: loss ratio of {}",
    "out": "ladder: origin {}, ages 12-24",
    "weights": "Weights, all origins",
    "estimate": "{}",
}


def subject(key):
    return SUBJECTS[key[0]].format(key[1])


class Work(RuleBasedStateMachine):
    """`steps` has the unsaved choices after each step: for each, what the file had and what the user made it."""

    def __init__(self, folder, out):
        super().__init__()
        shutil.rmtree(out / "review", ignore_errors=True)
        self.book, self.out, self.stack = shared_book(folder), out, ExitStack()
        self.steps, self.undone, self.dialogs, self.numbers = [{}], [], {}, count()
        self.file = choices_in(self.book)
        self.restart()

    def teardown(self):
        self.stack.close()

    @property
    def standing(self):
        """A choice that someone else has made in just the same way needs no saving."""
        mine = {key: each for key, each in self.steps[-1].items() if each[1] != (each[0] or [None])[0]}
        return {key: (was, now) for key, (was, now) in mine.items() if now != self.file.get(key, [None])[0]}

    @property
    def clashes(self):
        return {key: was for key, (was, _) in self.standing.items() if was != self.file.get(key)}

    @property
    def expected(self):
        values = {key: value for key, (value, _) in self.file.items()}
        values |= {key: now for key, (_, now) in self.standing.items()}
        return {key: value for key, value in values.items() if value is not None}

    def step(self, key, was, now):
        self.steps, self.undone = [*self.steps, self.steps[-1] | {key: (was, now)}], []

    @rule()
    def restart(self):
        self.stack.close()
        first = self.stack.enter_context(reviewing(self.book, self.out))
        self.tabs = [first, Reviewer(first.session, first.url)]
        self.stack.enter_context(closing(self.tabs[1].client))

    @rule(tab=TABS, chosen=CHOICES)
    def edit(self, tab, chosen):
        (kind, which), value = chosen
        review, text, before = self.tabs[tab], str(value or ""), self.expected.get((kind, which))
        if before == value and kind == "estimate":
            return
        review.go("development" if kind in ("factor", "out") else "selection", "auto", estimate="ladder")
        if kind == "factor":
            review.type("ratios", "Selected", which.replace("-", "–"), text)
        elif kind == "out":
            review.command("change", entries=[review.cell("ratios", which, "12–24")["click"] | {"back": not value}])
        elif kind == "ultimate":
            review.type("estimates", which, "Selected ultimate", text)
        elif kind == "ratio":
            review.type("weights", which, "Loss ratio for bf", text)
        elif kind == "weights":
            review.click("estimates", "Total", *value)
        else:
            review.do("add_estimate", method="chain_ladder", measure="paid", name=which)
        if before != value:
            self.step((kind, which), self.clashes.get((kind, which), self.file.get((kind, which))), value)

    @rule(tab=TABS, data=st.data())
    def make_a_choice_again(self, tab, data):
        chosen = data.draw(st.sampled_from(sorted(self.expected.items(), key=str)))
        if chosen[0][0] != "weights":
            self.edit(tab, chosen)

    @rule(tab=TABS, grid=st.sampled_from(["ratios", "estimates", "weights"]))
    def paste_a_grid_back(self, tab, grid):
        view = self.tabs[tab].go("development" if grid == "ratios" else "selection", "auto")
        cells = [cell for row in grid_in(view, grid).values() for cell in row if "edit" in cell]
        self.tabs[tab].paste(cells, [f"{cell['value']:.10g}" if "value" in cell else "" for cell in cells])

    @precondition(lambda self: len(self.steps) > 1)
    @rule(tab=TABS)
    def undo(self, tab):
        self.tabs[tab].command("undo")
        self.undone.append(self.steps.pop())

    @precondition(lambda self: self.undone)
    @rule(tab=TABS)
    def redo(self, tab):
        self.tabs[tab].command("redo")
        self.steps.append(self.undone.pop())

    @rule(chosen=CHOICES)
    def a_colleague_edits_the_file(self, chosen):
        edit_by_hand(self.book, *chosen, f"Theirs {next(self.numbers)}.")
        self.file = choices_in(self.book)

    @precondition(lambda self: self.standing)
    @rule(data=st.data())
    def a_colleague_edits_the_same_choice(self, data):
        key = data.draw(st.sampled_from(sorted(self.standing)))
        other = {"factor": 1.3, "ultimate": 2200, "ratio": 0.75, "weights": {"ladder": 1, "bf": 3}}.get(key[0], True)
        self.a_colleague_edits_the_file((key, other))

    @precondition(lambda self: self.clashes)
    @rule(tab=TABS, mine=st.booleans())
    def settle_a_clash(self, tab, mine):
        key = min(self.clashes)
        self.tabs[tab].go()
        self.tabs[tab].settle_clash("keep_mine" if mine else "keep_theirs", f", {subject(key)}:")
        theirs = self.file.get(key)
        self.step(key, theirs, self.standing[key][1] if mine else theirs and theirs[0])

    @precondition(lambda self: self.standing)
    @rule(tab=TABS, at_once=st.booleans())
    def open_save(self, tab, at_once):
        self.dialogs[tab] = self.tabs[tab].post("difference"), self.expected, self.file
        listed = [each["subject"] for each in self.dialogs[tab][0]["choices"] if not each["spells_out"]]
        assert sorted(listed) == sorted(map(subject, self.standing))
        if at_once:
            self.confirm_save()

    @precondition(lambda self: self.dialogs)
    @rule()
    def confirm_save(self):
        tab, (shown, expected, file) = self.dialogs.popitem()
        number, before = next(self.numbers), (self.book / "book.toml").read_bytes()
        reasons = {each["key"]: f"{each['subject']} {number}." for each in shown["choices"]}
        try:
            self.tabs[tab].post("save", reasons=reasons, seen=shown["seen"])
        except Refused:
            assert self.clashes or self.tabs[tab].post("difference")["seen"] != shown["seen"]
            assert (self.book / "book.toml").read_bytes() == before
            return
        assert not self.clashes and (expected, file) == (self.expected, self.file)
        mine = {key: (now, f"{subject(key)} {number}.") for key, (_, now) in self.standing.items()}
        self.file, self.steps, self.undone = choices_in(self.book), [{}], []
        assert self.file == {key: each for key, each in (file | mine).items() if each[0] is not None}
        ran = run_book(self.book, self.out / "runs").tables.rows("totals", "auto", estimate="selected")
        assert ran[0]["reserve"] == pytest.approx(reserve(expected))

    @invariant()
    def the_screen_has_everyones_choices(self):
        view = self.tabs[1].go("selection", "auto")
        assert self.tabs[1].cards["segment"] == pytest.approx(reserve(self.expected))
        assert view["unsaved"] == len(self.standing)
        assert sum(bool(each["buttons"]) for each in view["banners"]) == len(self.clashes)
        estimates = {each["text"] for each in grid_in(view, "weights")["Origin"] if "panel" in each}
        assert estimates == {name for kind, name in self.expected if kind == "estimate"}


@pytest.mark.parametrize(
    "examples", [pytest.param(8, marks=pytest.mark.slow), pytest.param(60, marks=[pytest.mark.slow, pytest.mark.long])]
)
def test_the_saved_book_is_the_screen_and_nobodys_choice_is_lost(tmp_path, examples):
    chosen = settings(
        max_examples=examples,
        stateful_step_count=25,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Work(tmp_path / "book", tmp_path / "out"), settings=chosen)
