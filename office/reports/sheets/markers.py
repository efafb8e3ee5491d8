"""The sheets that are filled from what people entered. What nobody entered stays blank, and is listed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from office.process.result import PointResult
from office.reports.item import Item, findings, lacking_particulars, not_applicable, particulars, some_of
from office.reports.photos import printable_photo
from office.reports.sheets.cells import place_cells, zone_cell
from office.reports.sheets.results import method
from office.reports.sources import Sources, delivered_height_m
from server_sync.sheet_parts import jst
from survey.checks import Check
from survey.points.marker import SHEET_FIELDS, label
from toolkit.filenames import safe_file_name
from toolkit.messages import Message, message
from toolkit.sheets.blocks import Block, Cell, Fields, Figure, Marked, Note, Photo, Sheet, Table
from toolkit.sheets.drawing import GREY, Drawing, box

_BODIES = ("planning_body", "contractor")


def descriptions(sources: Sources) -> Item:
    """点の記."""
    sheets = [_description(sources, point) for point in sources.points("new")]
    lacking = _lacking(sources, _new(sources), "description")
    return Item(sheets, _failed_points(sources), lacking, [message("form.sketch_by_hand")])


def consents(sources: Sources) -> Item:
    """建標承諾書, ready for signing. The owner's signature is never printed."""
    sheets = []
    for name in _new(sources):
        consented = sources.markers[name].entries.get("consent_on")
        body = sources.job.particulars.planning_body or "　" * 12
        blocks: list[Block] = [
            Note(message("form.addressee", body=body), prominent=True),
            Note(message("form.consent"), prominent=True),
            _form(sources, name, SHEET_FIELDS["consent"], message("form.particulars")),
            Fields(message("form.signature"), [consented, "\n", "\n"], message("form.signer"), 1, roomy=True),
        ]
        sheets.append(Sheet(message("delivery.item_7"), blocks, name))
    lacking = [*_lacking(sources, _new(sources), "consent"), *lacking_particulars(sources, "planning_body")]
    return Item(sheets, (), lacking, [message("form.to_sign")], workbook=False, for_the_owner=True)


def notification(sources: Sources) -> Item:
    """測量標設置位置通知書."""
    rows = [
        [point.name, *_entries(sources, point.name, SHEET_FIELDS["notification"]), *place_cells(point)[2:]]
        for point in sources.points("new")
    ]
    blocks: list[Block] = [
        particulars(sources, "work_name", *_BODIES),
        Fields(message("form.kind"), [method(sources), zone_cell(sources)]),
        Table(message("form.notification"), rows),
    ]
    lacking = _lacking(sources, _new(sources), "notification") + lacking_particulars(
        sources, "work_name", *_BODIES
    )
    failed = _failed_points(sources)
    blocks += [Note(Marked(note, "fail")) for note in findings(failed, "fail")]
    return Item([Sheet(message("delivery.item_8"), blocks + _blanks(lacking))], failed, lacking)


def condition_report(sources: Sources) -> Item:
    """基準点現況調査報告書: the marks that were there before, and any other whose condition was entered."""
    roles = {point.name: point.role for point in sources.job.points}
    roles |= {point.name: point.role for point in sources.result.points}
    names = [
        name
        for name, role in roles.items()
        if role in ("known", "check", "existing") or sources.markers[name].entries.get("condition")
    ]
    if not names:
        return not_applicable(message("form.no_old_marks"))
    fields = (*SHEET_FIELDS["condition"], "remarks")
    rows = [[name, message(f"job.role_{roles[name]}"), *_entries(sources, name, fields)] for name in names]
    lacking = _lacking(sources, names, "condition") + lacking_particulars(sources, "work_name", *_BODIES)
    blocks: list[Block] = [
        particulars(sources, "work_name", *_BODIES),
        Table(message("form.condition"), rows),
    ]
    return Item([Sheet(message("delivery.item_13"), blocks + _blanks(lacking))], (), lacking)


def photographs(sources: Sources) -> Item:
    """測量標の地上写真: a sheet for each mark, and the files as they were taken."""
    sheets, without, lacking = [], [], []
    files: dict[str, bytes | Path] = {}
    for name, marker in sources.markers.items():
        photos = list(dict.fromkeys(marker.photos))
        if name not in _new(sources) and (not photos or name in {p.name for p in sources.points("offset")}):
            continue
        readable = [path for path in photos if printable_photo(path)]
        blocks: list[Block] = [
            Fields([message("rtk.point"), label("number")], [name, marker.entries.get("number")])
        ]
        for index, path in enumerate(readable, 1):
            blocks.append(Photo(path, message("form.photo", number=index, count=len(readable))))
            files[f"/{len(files) + 1:03}_{safe_file_name(name, _suffix(path))}"] = path
        if damaged := [path.name for path in photos if path not in readable]:
            lacking.append(message("form.bad_photo", point=name, files=damaged))
            blocks += _blanks(lacking[-1:])
        elif not photos:
            without.append(name)
            blocks += _blanks([message("form.no_photo")])
        sheets.append(Sheet(message("delivery.item_12"), blocks, name))
    if without:
        lacking.append(
            message("delivery.concerning", note=message("form.no_photo"), subjects=some_of(without))
        )
    return Item(sheets, (), lacking, files=files, workbook=False)


def _description(sources: Sources, point: PointResult) -> Sheet:
    name, entries = point.name, sources.markers[point.name].entries
    observed = sources.observations_of(point)
    observation = [
        ", ".join(dict.fromkeys(jst(time_s, "%Y-%m-%d") for time_s, _ in observed if time_s)),
        ", ".join(dict.fromkeys(by for _, by in observed if by)),
    ]
    paired = ["number", "map_sheet", "land_category", "owner", "marker_type", "burial", "selected_on"]
    paired += ["selected_by", "installed_on", "installed_by"]
    long = ("ic_tag", "access", "landmarks", "neighbours")
    remarks = message("form.remarks", more=entries.get("remarks", ""))
    blocks: list[Block] = [
        _form(sources, name, ["address"]),
        Fields(
            [*map(label, paired), message("form.observed")],
            [*_entries(sources, name, paired), *observation, *place_cells(point), zone_cell(sources)],
            roomy=True,
        ),
        Fields(
            [*map(label, long), label("remarks")], [*_entries(sources, name, long), remarks], None, 1, True
        ),
    ]
    if delivered_height_m(point) is None:
        blocks.insert(0, Note(Marked(message("form.no_result"), "fail"), prominent=True))
    sketch = Drawing(message("form.sketch"), 509, 230, [box(0, 0, 509, 230, GREY, filled=False)])
    blocks += [Figure([sketch]), *_blanks(_lacking(sources, [name], "description", named=False))]
    return Sheet(message("form.description"), blocks, name)


def _failed_points(sources: Sources) -> list[Check]:
    """The position on their sheets is in doubt too."""
    failed = (point for point in sources.points("new") if point.verdict == "fail")
    return [Check("form.result", "28", "fail", subject=point.name) for point in failed]


def _new(sources: Sources) -> list[str]:
    return [point.name for point in sources.points("new")]


def _entries(sources: Sources, name: str, fields: Sequence[str]) -> Iterator[Cell]:
    return (sources.markers[name].entries.get(field) for field in fields)


def _form(sources: Sources, name: str, fields: Sequence[str], title: Message | None = None) -> Fields:
    labels = [message("form.mark"), *map(label, fields)]
    values = [name, method(sources), *_entries(sources, name, fields)]
    return Fields(labels, values, title, across=1, roomy=True)


def _lacking(sources: Sources, names: Sequence[str], sheet: str, named: bool = True) -> list[Message]:
    """One note for all the points that lack the same entries."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in names:
        if empty := tuple(f for f in SHEET_FIELDS[sheet] if not sources.markers[name].entries.get(f)):
            groups[empty].append(name)
    notes = []
    for fields, points in groups.items():
        note = message("sheet.lacking", fields=[label(field) for field in fields])
        notes.append(message("delivery.concerning", note=note, subjects=some_of(points)) if named else note)
    return notes


def _blanks(lacking: Sequence[Message]) -> list[Block]:
    return [Note(Marked(note, "unknown")) for note in lacking]


def _suffix(path: Path) -> str:
    """By content, since the name of an upload may say anything."""
    with path.open("rb") as file:
        return ".png" if file.read(4) == b"\x89PNG" else ".jpg"
