"""The pack as a .pptx file."""

from pathlib import Path
from typing import Any

from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR
from pptx.util import Inches

from reserveflow.report.exhibits import Chart, Exhibit, Figures, Table, Text, present
from reserveflow.report.formats import Style
from reserveflow.report.slides.charts import add_chart
from reserveflow.report.slides.pack import Pack, Slide
from reserveflow.report.slides.shapes import FAINT, NAVY, WHITE, Box, add_table, add_text, add_tiles, colour, write

WIDTH, HEIGHT, EDGE, GAP = 13.333, 7.5, 0.6, 0.45
TITLE_ONLY = 5  # among the default layouts


def write_slides(path: Path, pack: Pack, run_name: str) -> None:
    deck = Presentation()
    deck.slide_width, deck.slide_height = Inches(WIDTH), Inches(HEIGHT)
    about = deck.core_properties
    about.title, about.author, about.last_modified_by, about.comments = pack.title[:255], "", "", ""
    inside = WIDTH - 2 * EDGE

    cover = _titled(deck, Box(EDGE, 2.1, inside, 1.4), pack.title, 40, WHITE)
    cover.background.fill.solid()
    cover.background.fill.fore_color.rgb = colour(NAVY)
    add_text(cover, Box(EDGE, 3.55, inside, 0), f"{pack.subtitle}, for the reserve committee", 22, WHITE)
    add_text(cover, Box(EDGE, 5.6, inside, 0), f"{pack.state}.", 16, WHITE, bold=True)
    add_text(cover, Box(EDGE, 6.3, inside, 0), f"From the run {run_name}. Its report has the detail.", 12, "BCCCDC")
    for number, content in enumerate(pack.slides, 2):
        slide = _titled(deck, Box(EDGE, 0.55, inside, 0.65), content.title, 26 if len(content.title) < 64 else 21, NAVY)
        add_text(slide, Box(EDGE, 0.3, inside, 0), content.topic.upper(), 12, FAINT, bold=True)
        _fill(slide, Box(EDGE, 1.35, inside, HEIGHT - 2.1), content, pack.style)
        footer = f"{number}   {pack.title}. {pack.subtitle}. {pack.state}."
        add_text(slide, Box(EDGE, HEIGHT - 0.42, inside, 0), footer, 10, FAINT)
        add_text(slide, Box(EDGE, HEIGHT - 0.76, inside, 0), pack.basis, 9, FAINT)
    deck.save(str(path))


def _titled(deck: Any, box: Box, title: str, size: float, ink: str) -> Any:
    slide = deck.slides.add_slide(deck.slide_layouts[TITLE_ONLY])
    shape = slide.shapes.title
    shape.left, shape.top, shape.width, shape.height = box.place
    shape.text_frame.margin_left, shape.text_frame.vertical_anchor = 0, MSO_ANCHOR.BOTTOM
    write(shape.text_frame.paragraphs[0], title, size, ink, bold=True)
    return slide


def _fill(slide: Any, box: Box, content: Slide, style: Style) -> None:
    for exhibit in present(content.top):
        box = box.below(_add(slide, box, exhibit, style) + 0.1)
    exhibits = present(content.beside)
    shares = [0.82 if isinstance(each, Chart) else 1.0 for each in exhibits]
    left, room = box.left, box.width - GAP * (len(exhibits) - 1)
    for exhibit, share in zip(exhibits, shares, strict=True):
        _add(slide, box._replace(left=left, width=(width := room * share / sum(shares))), exhibit, style)
        left += width + GAP


def _add(slide: Any, box: Box, exhibit: Exhibit, style: Style) -> float:
    """Gives the height that it takes."""
    match exhibit:
        case Text():
            return add_text(slide, box, exhibit.text, 15)
        case Figures():
            return add_tiles(slide, box, exhibit)
        case Table():
            add_table(slide, box, exhibit, style)
        case Chart():
            add_chart(slide, box, exhibit, style)
    return box.height
