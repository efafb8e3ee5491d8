"""Pages that only show, and that follow the service while they are open."""

from textual.strip import Strip

from edge.tui.dashboard import alarms
from edge.tui.dialogue import Dialogue
from edge.tui.lines import (
    BLANK,
    BOLD,
    RED,
    beside,
    check_lines,
    line,
    progress_bar,
    shortened,
    worst_first,
    wrapped,
)
from edge.tui.outlook import office_verdict, outlook
from edge.tui.pages import tabulated
from toolkit.messages import Message, message, text

_COMMANDS = {
    "s": "static start, height",
    "e": "static stop",
    "r": "rtk",
    "c": "rtk --cancel",
    "k": "status",
    "Enter": "session",
    "v": "sessions",
    "p": "points",
    "j": "job",
    "n": "corrections",
    "o": "config set",
    "u": "status, sync",
    "Tab": "",
    "Esc": "",
    "l": "config set language",
    "q": "",
}


async def keys(ui: Dialogue) -> None:
    def rows() -> list[list[str]]:
        return [
            [key, text(f"tui.help_{key.lower()}"), command and f"hyoko {command}"]
            for key, command in _COMMANDS.items()
        ]

    await ui.tell(message("tui.title_keys"), [tabulated(rows), message("tui.help_plot")])


async def checks(ui: Dialogue) -> None:
    def draw(width: int) -> list[Strip]:
        view = ui.view
        rows = wrapped(outlook(view).reason, width, BOLD)
        rows += [row for alarm in alarms(view, ui.app.views) for row in wrapped(alarm, width, RED, "! ")]
        rows += wrapped(office_verdict(view.notice), width) if view.notice else []
        return [*rows, BLANK, *check_lines(worst_first(view.checks), width)]

    await ui.tell(message("tui.title_checks"), [draw])


async def sync_queue(ui: Dialogue) -> None:
    def draw(width: int) -> list[Strip]:
        if not (status := ui.view.snapshot.status):
            return []
        rows = [*wrapped(Message(**status["sync"]["summary"]), width, BOLD), BLANK]
        for entry in status["sync"]["queue"]:
            sent, total = entry["sent_bytes"], entry["total_bytes"]
            point, stage = line(shortened(entry["point"], 15)), line(message(f"tui.sync_{entry['stage']}"))
            sizes = line(f" {sent / 1e6:.1f} / {total / 1e6:.1f} MB")
            progress = [Strip.join([progress_bar(sent / total, 20), sizes])] if total else []
            rows += beside(([point], 16), ([stage], 22), (progress, width - 38))
            rows += wrapped(Message(**entry["problem"]), width, RED, "  ! ") if entry["problem"] else []
        return rows

    await ui.tell(message("tui.title_sync"), [draw])
