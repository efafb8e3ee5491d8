"""The operator and the equipment, as `hyoko config set` changes them."""

from functools import partial
from pathlib import Path

from edge.config import load_config, set_config_entry
from edge.tui.dialogue import Dialogue
from edge.tui.pages import Page
from toolkit.messages import HyokoError, message
from toolkit.textfile import plain

_NUMBERS = ("receiver_class", "antenna_offset_m")
_FIELDS = (
    "operator",
    "receiver_class",
    "receiver_serial",
    "antenna_type",
    "antenna_serial",
    "antenna_offset_m",
)


async def edit(ui: Dialogue) -> None:
    title, known = message("tui.title_equipment"), await ui.work(_read, ui.folder)
    page = Page(title, [message("tui.equipment_explained"), ""], message("tui.keys_marker"))
    page.rows = lambda: [[message(f"tui.field_{field}"), known[field]] for field in _FIELDS]
    while await ui.show(page, ("enter",)):
        field = _FIELDS[page.chosen]
        async with ui.step():
            write = partial(_write, ui.folder, field)
            known = await ui.ask(title, [], message(f"tui.field_{field}"), write, proposed=known[field])
            page.move("down")


def _read(folder: Path) -> dict[str, str]:
    config = load_config(folder)
    values = {field: getattr(config if field == "operator" else config.equipment, field) for field in _FIELDS}
    return {field: "" if value is None else str(value) for field, value in values.items()}


def _write(folder: Path, field: str, typed: str) -> dict[str, str]:
    words = plain(typed) if field in _NUMBERS else typed.strip()
    if words != _read(folder)[field]:
        try:
            set_config_entry(folder, field if field == "operator" else f"equipment.{field}", words)
        except HyokoError:
            if field not in _NUMBERS:
                raise
            raise HyokoError(f"tui.bad_{field}") from None  # the file has just been read, so it is the value
    return _read(folder)
