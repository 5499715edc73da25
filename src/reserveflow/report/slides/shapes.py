"""Text, tiles and tables as PowerPoint's own shapes. Places are in inches."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.util import Inches, Pt

from reserveflow.report.exhibits import Figures, Table
from reserveflow.report.formats import NUMERIC, Style
from reserveflow.wording import counted

INK, FAINT, NAVY, PALE, WHITE = "1F2933", "616E7C", "12395B", "EEF3F8", "FFFFFF"
CAPTION, ROW, LEAST_ROW = 0.36, 0.48, 0.25  # heights
FONT, LETTER = "Arial", 0.55  # a character's width, as a share of its size
LONGEST_CELL = 160  # characters


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def below(self, height: float) -> "Box":
        return Box(self.left, self.top + height, self.width, self.height - height)

    @property
    def place(self) -> list[Inches]:
        return [Inches(each) for each in self]


def colour(code: str) -> RGBColor:
    return RGBColor.from_string(code.removeprefix("#"))


def write(paragraph: Any, text: str, size: float, ink: str = INK, *, bold: bool = False) -> None:
    paragraph.text, paragraph.alignment = text, PP_ALIGN.LEFT
    for font in (paragraph.font, *(run.font for run in paragraph.runs)):
        font.name, font.size, font.bold, font.color.rgb = FONT, Pt(size), bold, colour(ink)


def lines_of(text: str, width: float, size: float) -> int:
    return max(1, math.ceil(len(text) * size / 72 * 0.5 / width))


def add_text(slide: Any, box: Box, text: str, size: float, ink: str = INK, *, bold: bool = False) -> float:
    """Gives the height that it takes."""
    height = lines_of(text, box.width, size) * size / 72 * 1.25 + 0.1
    frame = slide.shapes.add_textbox(*box._replace(height=height).place).text_frame
    frame.word_wrap, frame.margin_left, frame.margin_right = True, 0, 0
    write(frame.paragraphs[0], text, size, ink, bold=bold)
    return height


def add_tiles(slide: Any, box: Box, tiles: Figures) -> float:
    gap, height = 0.15, 1.15
    width = (box.width + gap) / len(tiles.figures) - gap
    for at, tile in enumerate(tiles.figures):
        place = Box(box.left + at * (width + gap), box.top, width, height)
        shape = slide.shapes.add_textbox(*place.place)
        shape.fill.solid()
        shape.fill.fore_color.rgb, frame = colour(PALE if at else NAVY), shape.text_frame
        frame.word_wrap, frame.auto_size, frame.vertical_anchor = True, MSO_AUTO_SIZE.NONE, MSO_ANCHOR.MIDDLE
        frame.margin_left = Inches(0.18)
        write(frame.paragraphs[0], tile.label, 13, FAINT if at else WHITE)
        write(frame.add_paragraph(), tile.value, 24 if width > 2.5 else 20, NAVY if at else WHITE, bold=True)
        write(frame.add_paragraph(), tile.detail, 11, FAINT if at else WHITE)
    return height + 0.05


def caption(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def add_table(slide: Any, box: Box, table: Table, style: Style) -> None:
    """Rows that do not fit are left to the report, and a line says so."""
    kinds = [column.kind for column in table.columns]
    add_text(slide, box, caption(table.title, style.unit() if "amount" in kinds else ""), 14, NAVY, bold=True)
    box, head = box.below(CAPTION), [column.title for column in table.columns]
    body, closing = (
        [[_cut(style.writer(kind)(value)) for kind, value in zip(kinds, row, strict=True)] for row in rows]
        for rows in (table.rows, table.closing_rows)
    )
    room = box.height - 0.3
    for size in (14, 13, 12, 11):
        widths, fits = _widths(head, [*body, *closing], kinds, box.width, size)
        heights = [_height(row, widths, size) for row in (head, *body, *closing)]
        if sum(heights) <= room and fits:
            break
    kept = len(body)
    while sum(heights) > room and kept > 1:
        del heights[kept]
        kept -= 1
    spare = min((room - sum(heights)) / len(heights), ROW - min(heights))
    heights = [height + max(spare, 0) for height in heights]
    rows = [head, *body[:kept], *closing]

    grid = slide.shapes.add_table(len(rows), len(head), *box._replace(height=sum(heights)).place).table
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Inches(width)
    for at, (row, height) in enumerate(zip(rows, heights, strict=True)):
        grid.rows[at].height = Inches(height)
        strong = not 0 < at <= kept or "strong" in table.marks.get((at - 1, 0), "")
        for column, text in enumerate(row):
            cell = grid.cell(at, column)
            cell.fill.solid()
            cell.fill.fore_color.rgb = colour(NAVY if not at else "D9E2EC" if at > kept else WHITE if at % 2 else PALE)
            cell.vertical_anchor, cell.margin_top, cell.margin_bottom = MSO_ANCHOR.MIDDLE, Inches(0.02), Inches(0.02)
            write(paragraph := cell.text_frame.paragraphs[0], text, size, INK if at else WHITE, bold=strong)
            paragraph.alignment = PP_ALIGN.RIGHT if kinds[column] in NUMERIC else PP_ALIGN.LEFT
    more = f"The report has {counted(len(body) - kept, 'more row')}{', which the total includes' * bool(closing)}. "
    if note := more * (kept < len(body)) + table.note:
        add_text(slide, box.below(sum(heights)), note, 10, FAINT)


def _cut(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= LONGEST_CELL else f"{text[: LONGEST_CELL - 1]}…"


def _widths(
    head: Sequence[str], rows: Sequence[Sequence[str]], kinds: Sequence[str], whole: float, size: float
) -> tuple[list[float], bool]:
    """And whether they fit. No figure or word is broken, and sentences wrap in the room that is left."""

    def width(texts: Iterable[str]) -> float:
        return max(map(len, texts), default=0) * size / 72 * LETTER + 0.28

    cells = [[row[at] for row in rows] for at in range(len(head))]
    least = [
        width([*title.split(), *(" ".join(own).split() if kind == "text" else own)])
        for title, own, kind in zip(head, cells, kinds, strict=True)
    ]
    wanted = [max(width(own) - need, 0.0) for own, need in zip(cells, least, strict=True)]
    given = min(max(whole - sum(least), 0.0) / (sum(wanted) or 1.0), 1.0)
    widths = [need + given * more for need, more in zip(least, wanted, strict=True)]
    return [each * whole / sum(widths) for each in widths], sum(least) <= whole


def _height(row: Sequence[str], widths: Sequence[float], size: float) -> float:
    lines = max(lines_of(text, max(width - 0.2, 0.1), size) for text, width in zip(row, widths, strict=True))
    return max(LEAST_ROW, lines * size / 72 * 1.2 + 0.06)
