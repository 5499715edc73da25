"""A small claim-level book that uses nearly every exhibit, with names that try to be markup and formulas."""

from datetime import date

from reserveflow.simulate import Simulation

DEFAULT = "=1+1"
JUDGED = "</script><img src=x onerror=alert(1)>"
CAPPED = "O'Brien's [property]: a name that is far too long for a sheet"
OFFICE = "<a href='https://example.com'>@SUM(A1)</a>"
REASON = "<b>One large claim</b> & no more"
NAMES = {"auto_liability": DEFAULT, "workers_comp": JUDGED, "property": CAPPED, "Atlanta": OFFICE}

SETTINGS = f"""
[report]
currency = "$"
purpose = "The quarterly close."
actuary = "The chief actuary"
commentary = "=HYPERLINK(A1) is only text."

[company]
discount_rate = 0.04

[statement]
as_of = 2025-09-30
surplus = {{ unpaid = 12e6, paid = 6e6, earned_premium = 9e6, surplus = 4e6, restated_prior_unpaid = 11e6 }}
liquidity = {{ unearned_premium = 4e6, other_liabilities = 0, bonds_maturing = 6e6, cash = 2e6, one_year_yield = 0.04 }}

[segments."{JUDGED}".loss]
selected = {{ paid = 0.5, incurred = 0.2, bf = 0.1, cape_cod = 0.1, glm = 0.1 }}
reason = "Paid is the steadier."
origins.2016 = {{ ultimate = 4_000_000, reason = "Reviewed claim by claim." }}
answers = {{ case_reserving = "Nothing has changed.", answered_on = 2025-09-01 }}

[segments."{JUDGED}".loss.estimates]
incurred = {{ method = "chain_ladder", measure = "incurred", average = "median", latest = 5 }}
simple = {{ method = "chain_ladder", average = "simple", exclude_high_low = true }}
bf = {{ method = "bornhuetter_ferguson", loss_ratio = 0.7 }}
benktander = {{ method = "benktander", loss_ratio = 0.7 }}
cape_cod = {{ method = "cape_cod", trend = 0.02, decay = 0.8 }}
plain_cape_cod = {{ method = "cape_cod" }}
plan = {{ method = "expected_loss_ratio" }}
glm = {{ method = "glm" }}
adjusted = {{ method = "case_adequacy", severity_trend = 0.04 }}

[segments."{JUDGED}".loss.estimates.paid]
method = "mack"
exclude = [{{ origin = 2019, reason = "{REASON}" }}]
factors = {{ "48-60" = {{ factor = 1.12, reason = "The long-run average." }} }}
tail = {{ factor = 1.05, reason = "Industry tail." }}

[segments."{CAPPED}".loss]
large_claims = {{ cap = 30_000 }}
estimates.paid = {{ method = "chain_ladder" }}

[segments."{CAPPED}".ulae]
selected = {{ yearly = 0.75, classical = 0.25 }}
other_ao = {{ amount = 1000 }}
estimates.yearly = {{ method = "standard_cost", grain = "year" }}
"""


def write_report_book(folder):
    Simulation(claims=3_000, seed=2, as_of=date(2025, 9, 30)).write_book(folder)
    for path in folder.glob("*.csv"):
        text = path.read_text(encoding="utf-8")
        for plain, awkward in NAMES.items():
            text = text.replace(plain, awkward)
        path.write_text(text, encoding="utf-8")
    book = folder / "book.toml"
    simulated = book.read_text(encoding="utf-8").split("\n\n")
    kept = "\n\n".join(part for part in simulated if not part.startswith("[report]"))
    book.write_text(kept + SETTINGS, encoding="utf-8")
    return folder
