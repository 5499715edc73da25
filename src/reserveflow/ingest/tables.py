"""The input tables: their columns, what each holds and whether it must be there."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["id", "name", "choice", "date", "timestamp", "period", "amount", "share", "whole", "flag"]

SQL_TYPES: dict[Kind, str] = {
    "id": "VARCHAR",
    "name": "VARCHAR",
    "choice": "VARCHAR",
    "date": "DATE",
    "timestamp": "TIMESTAMP",
    "period": "DATE",
    "amount": "DOUBLE",
    "share": "DOUBLE",
    "whole": "BIGINT",
    "flag": "BOOLEAN",
}


@dataclass(frozen=True)
class Column:
    """`required` says that the column must be in the file. Which of its cells may be blank is a rule of the suite."""

    name: str
    kind: Kind
    required: bool = True
    default: str | None = None


@dataclass(frozen=True)
class Table:
    """`either` names two optional columns that say the same thing; `needs_either` asks for one of them."""

    name: str
    columns: tuple[Column, ...]
    either: tuple[str, ...] = ()
    needs_either: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


def _optional(kind: Kind, *names: str) -> list[Column]:
    return [Column(name, kind, required=False) for name in names]


_CLAIM_ID = Column("claim_id", "id")
_SEGMENT = Column("segment", "name")
_OFFICE = Column("office", "name")
_POSITION = Column("position", "name")
_ORIGIN = Column("origin", "period")
_AGE = Column("age_months", "whole")
_BAND = Column("age_band", "name")
_MEASURE = Column("measure", "choice")
_VALUE = Column("value", "amount")

TABLES: dict[str, Table] = {
    table.name: table
    for table in (
        Table(
            "claims",
            (
                _CLAIM_ID,
                _SEGMENT,
                Column("accident_date", "date"),
                Column("report_date", "date"),
                *_optional("date", "close_date"),
                *_optional("name", "office", "market", "state"),
                *_optional("amount", "claimant_age"),
            ),
        ),
        Table(
            "transactions",
            (
                _CLAIM_ID,
                Column("date", "date"),
                Column("paid", "amount"),
                *_optional("amount", "case_change", "case_reserve", "dcc_paid"),
                *_optional("choice", "event"),
            ),
            either=("case_change", "case_reserve"),
        ),
        Table(
            "triangles",
            (_SEGMENT, _MEASURE, _ORIGIN, _AGE, _VALUE, Column("basis", "choice", required=False, default="accident")),
        ),
        Table(
            "exposure",
            (
                _SEGMENT,
                _ORIGIN,
                Column("earned_premium", "amount"),
                *_optional("amount", "exposures"),
                *_optional("share", "expected_loss_ratio"),
            ),
        ),
        Table(
            "activity",
            (
                _CLAIM_ID,
                _OFFICE,
                _POSITION,
                Column("activity", "name"),
                Column("started_at", "timestamp"),
                Column("minutes", "amount"),
            ),
        ),
        Table("study_hours", (_SEGMENT, _BAND, _OFFICE, _POSITION, Column("hours", "amount"))),
        Table("study_claims", (_SEGMENT, _BAND, _OFFICE, Column("claim_months", "amount"))),
        Table(
            "availability",
            (_OFFICE, _POSITION, *_optional("amount", "available_hours"), *_optional("share", "recorded_share")),
            either=("available_hours", "recorded_share"),
            needs_either=True,
        ),
        Table(
            "positions",
            (
                _POSITION,
                Column("staff", "amount"),
                Column("in_study", "flag"),
                Column("salary", "amount"),
                *_optional("amount", "benefits", "auto", "travel", "other"),
            ),
        ),
        Table("overhead", (Column("category", "name"), Column("annual_cost", "amount"))),
        Table(
            "expenses",
            (Column("period", "period"), Column("paid_ulae", "amount"), *_optional("name", "office", "segment")),
        ),
        Table("ibnr_counts", (_SEGMENT, _ORIGIN, _AGE, Column("claims", "amount"))),
        Table("control_totals", (_SEGMENT, _MEASURE, _VALUE)),
        Table("mortality", (Column("age", "whole"), Column("rate", "share"), *_optional("name", "segment"))),
    )
}
