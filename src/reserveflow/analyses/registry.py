"""Analyses by name. An analysis is one function and one options model, in one file under `methods/`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from reserveflow.analyses.keys import AnalysisOptions, CloseOptions
from reserveflow.analyses.known.close import Close
from reserveflow.analyses.worksheet import Worksheet
from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Tables, remarks
from reserveflow.options import Registry
from reserveflow.tables.analyses import ANALYSIS_OUTCOMES

Chosen = TypeVar("Chosen", bound=AnalysisOptions)
Calculation = Callable[[Chosen, Worksheet], None]


@dataclass(frozen=True)
class Method:
    options: type[AnalysisOptions]
    work: Calculation[Any]

    @property
    def description(self) -> str:
        """The function's docstring, which heads its page: the question, then the source and the assumptions."""
        return "\n".join(" ".join(part.split()) for part in (inspect.getdoc(self.work) or "").split("\n\n"))


METHODS: Registry[Method] = Registry("reserveflow.analyses.methods")


def analysis(options: type[Chosen]) -> Callable[[Calculation[Chosen]], Calculation[Chosen]]:
    def register(work: Calculation[Chosen]) -> Calculation[Chosen]:
        METHODS.add(work.__name__, Method(options, work))
        return work

    return register


def analysis_options(given: Any) -> AnalysisOptions:
    """An `[analyses.NAME]` table as the options of its method."""
    if not isinstance(given, dict) or "method" not in given:
        raise ValueError(f"an analysis is a table with a `method`, one of: {', '.join(sorted(METHODS.all()))}")
    return METHODS[given["method"]].options.model_validate(given)


def analyse(name: str, options: AnalysisOptions, close: Close) -> Tables:
    """The tables of one analysis. Whatever goes wrong in it is a warning, since no reserve rests on it."""
    method, sheet, status = METHODS[options.method], Worksheet(name, options, close), "done"
    try:
        if isinstance(options, CloseOptions):
            sheet.close = replace(close, years=options.experience_years).of(options.segments)
        with np.errstate(all="ignore"):  # the worksheet refuses a figure that is not finite
            method.work(options, sheet)
    except OSError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, CannotFit) else f"an unexpected {type(error).__name__} ({error})"
        sheet.fail(cause)
        status = "failed"
    outcome = {"analysis": name, "method": options.method, "description": method.description, "status": status}
    findings = [
        Finding("warning", f"analyses.{name}", rule, f"Analysis {name}: {message}", "book.toml")
        for rule, message in sheet.warnings()
    ]
    outcomes = pd.DataFrame([outcome | {"message": "\n".join(sheet.sentences)}])
    return {ANALYSIS_OUTCOMES: outcomes} | sheet.tables() | remarks(findings)
