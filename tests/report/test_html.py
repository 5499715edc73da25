import json
from html.parser import HTMLParser

import pandas as pd

from reserveflow.report.exhibits import (
    Chart,
    Column,
    Document,
    Facts,
    Figure,
    Figures,
    Link,
    Message,
    Page,
    Section,
    Series,
    Subheading,
    Table,
    Text,
    section,
    table_of,
)
from reserveflow.report.formats import Style
from reserveflow.report.html import render_html
from reserveflow.report.html_tables import html_table
from reserveflow.report.settings import ReportSettings

HOSTILE = "</script></noscript><img src=x onerror='alert(1)'>\"&"


class Parsed(HTMLParser):
    def __init__(self, *exhibits, title="Title", style=None):
        super().__init__()
        self.tags, self.text = [], []
        page = Page("page", title, [Section(title, exhibits)], title, title)
        self.feed("".join(render_html(Document(title, title, [page], style or Style(), title))))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)

    def all(self, wanted):
        return [attributes for tag, attributes in self.tags if tag == wanted]

    def plots(self):
        return [json.loads(div["data-plot"]) for div in self.all("div") if "data-plot" in div]


def test_text_stays_text_in_every_exhibit():
    link = Link(HOSTILE, "page")
    parsed = Parsed(
        Text(HOSTILE),
        Subheading(HOSTILE),
        Message("error", HOSTILE, HOSTILE, HOSTILE, link),
        Figures([Figure(HOSTILE, HOSTILE, HOSTILE)]),
        Facts(HOSTILE, [(HOSTILE, HOSTILE)]),
        Table(HOSTILE, [Column(HOSTILE), Column(HOSTILE, "amount")], [[link, HOSTILE]], [HOSTILE, 1.0], HOSTILE),
        Chart(HOSTILE, [Series(HOSTILE, [HOSTILE], [1.0])], HOSTILE, HOSTILE, note=HOSTILE),
        title=HOSTILE,
        style=Style(currency="<img>"),
    )
    assert not parsed.all("img")
    assert len(parsed.all("script")) == 3
    assert HOSTILE in parsed.text
    assert "<" not in json.dumps(parsed.plots())  # plotly.js would read it as a tag


def test_the_policy_allows_nothing_to_load_and_only_its_own_scripts_to_run():
    parsed = Parsed(Text("x"))
    policy = next(meta["content"] for meta in parsed.all("meta") if "http-equiv" in meta)
    rules = dict(rule.strip().split(" ", 1) for rule in policy.split(";"))
    assert rules["default-src"] == "'none'"
    assert [source[:8] for source in rules["script-src"].split()] == ["'sha256-"] * 3
    assert all(a.get("href", "#").startswith(("#", "data:")) and "src" not in a for _, a in parsed.tags)


def test_a_chart_is_in_the_units_that_its_axis_names():
    chart = Chart("Reserves", [Series("Loss", ["a", "b"], [2_500_000.0, float("nan")])], y_title="Reserve")
    (plot,) = Parsed(chart, style=Style("$", shown=1_000)).plots()
    assert plot["y"]["title"] == "Reserve ($ thousands)"
    assert plot["series"][0]["y"] == [2500, None]


def test_a_wide_triangle_is_cut_into_panels_that_lose_no_cell():
    rows = [[f"row {r}", *(1000 + 30 * r + c if r + c < 30 else None for c in range(30))] for r in range(30)]
    parsed = Parsed(Table("Wide", [Column("Origin"), *(Column(f"age {c}", "count") for c in range(30))], rows))
    assert len(parsed.all("table")) == 3
    shown = sorted(int(text.replace(",", "")) for text in parsed.text if text.startswith("1,"))
    assert shown == sorted(cell for row in rows for cell in row[1:] if cell)


def test_every_panel_of_a_table_of_large_amounts_names_its_rows():
    columns = [Column("Segment"), Column("Kind"), *(Column(f"Year {at}", "amount") for at in range(10))]
    parsed = Parsed(Table("Large", columns, [["Auto", "Loss", *[12e9] * 10]]))
    assert len(parsed.all("table")) == parsed.text.count("Auto") == parsed.text.count("Loss") == 2
    assert parsed.text.count("12,000,000,000") == 10


def test_every_panel_gives_the_unit_of_its_amounts():
    columns = [Column("Segment"), *(Column(f"Year {at}", "amount") for at in range(20))]
    html = html_table(
        Table("Wide", columns, [["Auto", *[12e6] * 20]]), Style.of(ReportSettings(units="thousands"), 12e6, 12, 12)
    )
    assert html.count("thousands") == html.count("<table") == 2


def test_a_column_with_a_gap_has_no_total_and_an_empty_one_is_left_out():
    frame = pd.DataFrame({"name": ["a", "b"], "whole": [1.0, 2.0], "gap": [1.0, None], "empty": [None, None]})
    columns = {"name": "Name", **{name: (name, "amount") for name in ("whole", "gap", "empty", "absent")}}
    made = table_of("Totals", frame, columns, total=["whole", "gap"])
    assert [column.title for column in made.columns] == ["Name", "whole", "gap"]
    assert made.total == ["Total", 3.0, None]


def test_a_section_with_nothing_to_show_is_dropped():
    assert section("Empty", None, Text(""), Table("t", [], []), Chart("c", [Series("s", [1], [None])])) == []
