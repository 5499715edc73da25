"""What amounts are before or after, and whether they hold DCC. Every page, sheet and slide of amounts says so.

"Gross" is before reinsurance and before salvage and subrogation, everywhere but in the filings' prescribed forms.
"""

from collections.abc import Sequence

from reserveflow.report.net.opening import bases
from reserveflow.report.position import PARTS, ReserveParts
from reserveflow.report.results import Results
from reserveflow.wording import listed

GROSS = "Amounts are gross: nothing is taken off for reinsurance, salvage or subrogation."
GROSS_AND_NET = (
    "Amounts are gross unless they are called ceded or net. Gross is before reinsurance, salvage and subrogation, and "
    "net is after them."
)
FILED = (
    "Unlike the rest of the report, the filings take off salvage and subrogation first, so a form’s “gross” is only "
    "before reinsurance."
)
TREATIES = (
    "Amounts are ceded unless they are called gross. Treaties see each claim after its salvage and subrogation. Each "
    "exhibit of a treaty’s use says whether it holds DCC."
)
ULAE = "The reserve is ULAE, which is not ceded and holds no DCC. Any losses that it rests on are gross."
EXPENSES = "Amounts are the cost of handling claims, or ULAE. They are gross, and hold no losses or DCC."
PREMIUM = "Amounts are gross of reinsurance, and are no part of the reserves for loss, DCC and ULAE."
EXTRACTS = "Amounts are as the extracts give them, with nothing added for DCC or taken off for reinsurance."
ANALYSIS = "Amounts are on the basis of this analysis’s inputs. “Method and inputs” says where each came from."


def gross(segments: Sequence[ReserveParts]) -> str:
    return f"{GROSS} {parts(segments)}"


def gross_and_net(results: Results, segments: Sequence[ReserveParts]) -> str:
    return f"{GROSS_AND_NET if bases(results) else GROSS} {parts(segments)}"


def filed(segments: Sequence[ReserveParts]) -> str:
    return f"{FILED} {parts(segments)}"


def parts(segments: Sequence[ReserveParts]) -> str:
    """Where DCC is, and what a total holds."""
    held = [name for name in PARTS if any(getattr(each, name) is not None for each in segments)]
    if held == ["ulae"]:
        return "The reserve is for ULAE, and holds no losses or DCC."
    total = f" A total reserve holds {listed(PARTS[name].replace('Loss', 'loss') for name in held)}."
    return dcc(segments) + total * (len(held) > 1)


def dcc(segments: Sequence[ReserveParts]) -> str:
    unsplit = "DCC has no reserve of its own, and is in the losses only if the extracts put it there."
    if all(each.dcc is None for each in segments):
        return unsplit
    others = [each.segment for each in segments if each.dcc is None and each.loss is not None]
    return "Losses are without DCC." + f" In {listed(others, 3)}, {unsplit}" * bool(others)
