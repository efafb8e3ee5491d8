"""Sheets as an A4 PDF, each page with its title, the job's verdict, the profile and the version."""

import io
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    Image,
    KeepTogether,
    PageBreak,
    PageTemplate,
    Spacer,
)

from office.reports.photos import printable_photo
from office.reports.rendering import pdf_tables
from office.reports.rendering.pdf_tables import WIDTH, colour, paragraph, words_of
from office.reports.rendering.typesetting import wrapped
from toolkit.messages import Message
from toolkit.sheets.blocks import Block, Fields, Figure, Marked, Note, Photo, Sheet, Table
from toolkit.sheets.drawing import GREY, VERDICT_COLOURS, Circle, Label, Shape

_LEFT, _BOTTOM, _TOP = 55.0, 42.0, A4[1] - 40.0
_SMALL, _CAPTION = 6.5, 8.5
_PHOTO_HEIGHT = 300.0

rl_config.useA85 = 0  # ASCII-encoding the streams is slow, and adds a quarter to their size


class Margins(NamedTuple):
    """What every page says besides its sheet."""

    job: str
    verdict: Marked | None
    footer: Message


def write_pdf(path: Path, sheets: Sequence[Sheet], margins: Margins, font: str) -> None:
    story: list[Flowable] = []
    for sheet in sheets:
        story += [
            PageBreak(),
            _SheetStart(sheet),
            paragraph(sheet.title, font, 15, centred=True),
            Spacer(0, 6),
        ]
        for block in sheet.blocks:
            story += [Spacer(0, 5), *_flowables(block, font)]
    frame = Frame(_LEFT, _BOTTOM, WIDTH, _TOP - _BOTTOM, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPageEnd=lambda canvas, _: canvas.write_margins(margins))
    about = {"title": words_of(sheets[0].title), "author": "", "subject": words_of(margins.job), "lang": "ja"}
    document = BaseDocTemplate(
        str(path), pagesize=A4, pageTemplates=[page], initialFontName=font, creator="Hyoko", **about
    )
    document.build(story[1:], canvasmaker=partial(_Pages, font))


class _Pages(Canvas):
    def __init__(self, font: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.font = font
        self.running_title = ""

    def write_margins(self, margins: Margins) -> None:
        measure = partial(stringWidth, fontName=self.font, fontSize=_SMALL)
        right = _LEFT + WIDTH
        self.setFont(self.font, _SMALL)
        self.setFillColor(GREY)
        head, *more = wrapped(f"{words_of(margins.job)}  /  {self.running_title}", WIDTH - 100, measure)
        self.drawString(_LEFT, _TOP + 8, head + "…" * bool(more))
        for index, line in enumerate(wrapped(words_of(margins.footer), WIDTH - 50, measure)[:3]):
            self.drawString(_LEFT, _BOTTOM - 12 - 8 * index, line)
        self.drawRightString(right - 20, _BOTTOM - 12, str(self.getPageNumber()))
        self.doForm("pages")
        if margins.verdict:
            self.setFillColor(VERDICT_COLOURS[margins.verdict.verdict])
            self.drawRightString(right, _TOP + 8, words_of(margins.verdict))

    def save(self) -> None:
        """The number of pages is known only now, so each page refers to it as a form."""
        self.beginForm("pages")
        self.setFont(self.font, _SMALL)
        self.setFillColor(GREY)
        self.drawString(_LEFT + WIDTH - 18, _BOTTOM - 12, f"/ {self.getPageNumber() - 1}")
        self.endForm()
        super().save()


class _SheetStart(Flowable):
    """Names the sheet for the heads of its pages, and bookmarks it."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self.title = f"{words_of(sheet.title)} {words_of(sheet.subject)}".strip()

    def draw(self) -> None:
        self.canv.running_title = self.title
        key = str(self.canv.getPageNumber())
        self.canv.bookmarkPage(key)
        self.canv.addOutlineEntry(self.title, key)


class _Figure(Flowable):
    def __init__(self, figure: Figure, font: str) -> None:
        super().__init__()
        self.drawings, self.font = figure.drawings, font
        self.width, self.height = WIDTH, max(drawing.height for drawing in figure.drawings) + 14

    def draw(self) -> None:
        gap = (WIDTH - sum(drawing.width for drawing in self.drawings)) / (len(self.drawings) + 1)
        self.canv.translate(gap, self.height - 14)
        for drawing in self.drawings:
            if words_of(drawing.title) != self.canv.running_title:
                self._draw(Label((0, -4), drawing.title, _CAPTION))
            for shape in drawing.shapes:
                self._draw(shape)
            self.canv.translate(drawing.width + gap, 0)

    def _draw(self, shape: Shape) -> None:
        canvas = self.canv
        if isinstance(shape, Label):
            words, (x, y) = words_of(shape.words), shape.at
            share = {"start": 0.0, "middle": 0.5, "end": 1.0}[shape.anchor]
            canvas.setFont(self.font, shape.size)
            canvas.setFillColor(colour(shape.colour))
            canvas.drawString(x - share * stringWidth(words, self.font, shape.size), -y, words)
            return
        path = canvas.beginPath()
        if isinstance(shape, Circle):
            path.circle(shape.centre[0], -shape.centre[1], shape.radius)
        else:
            for index, (x, y) in enumerate(shape.points):
                (path.lineTo if index else path.moveTo)(x, -y)
        if shape.fill:
            path.close()
            canvas.setFillColor(colour(shape.fill))
        canvas.setDash([3, 2] if getattr(shape, "dashed", False) else [])
        canvas.setStrokeColor(colour(shape.colour))
        canvas.setLineWidth(shape.width)
        canvas.drawPath(path, stroke=int(shape.width > 0), fill=int(bool(shape.fill)))


def _flowables(block: Block, font: str) -> Iterator[Flowable]:
    if isinstance(block, Table | Fields):
        body = pdf_tables.table(block, font) if isinstance(block, Table) else pdf_tables.fields(block, font)
        if block.title:  # never alone at the foot of a page
            yield CondPageBreak(20 + min(body.wrap(WIDTH, _TOP)[1], 110))
            yield paragraph(block.title, font, _CAPTION)
            yield Spacer(0, 2)
        yield body
    elif isinstance(block, Note):
        yield paragraph(block.words, font, 10 if block.prominent else 7.5)
    elif isinstance(block, Figure):
        yield _Figure(block, font)
    else:
        yield from _photo(block, font)


def _photo(photo: Photo, font: str) -> Iterator[Flowable]:
    if jpeg := printable_photo(photo.path):
        image = Image(io.BytesIO(jpeg), WIDTH - 10, _PHOTO_HEIGHT, kind="proportional")
        yield KeepTogether([image, paragraph(photo.caption, font, 7.5, centred=True)])
