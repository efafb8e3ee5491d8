"""Somebody at the terminal UI: Textual's pilot on a thread of its own, so that tests read in order."""

import asyncio
import threading
from contextlib import contextmanager
from unittest.mock import patch

from textual.events import Key

from edge.tui import app as application
from edge.tui.outlook import outlook
from tests.support.device import wait_until

CLEAR_WEATHER = "nnnn"
_NAMED = {"\n": "enter", "\x1b": "escape", "\t": "tab", "↑": "up", "↓": "down"}


class Crew:
    def __init__(self, app, size):
        self.app, self.size, self.bells = app, size, 0
        self.ready = threading.Event()
        app.bell = self._hear

    def _hear(self):
        self.bells += 1

    async def attend(self):
        self.loop, self.leaving = asyncio.get_running_loop(), asyncio.Event()
        async with self.app.run_test(size=self.size) as self.pilot:
            self.ready.set()
            await self.leaving.wait()

    def on_ui_thread(self, function, *arguments):
        return self.app.call_from_thread(function, *arguments)

    def type(self, keys):
        """All at once, as from a slow link: no key waits for its question."""
        for key in keys:
            self.app.post_message(Key(_NAMED.get(key, key), None if key in _NAMED else key))

    def press(self, *keys):
        self.on_ui_thread(self.pilot.press, *keys)

    def screen(self):
        return "\n".join(row.text for row in self.app.sheet.rows)

    def sees(self, *wanted):
        """Wait until all of it is on the screen and nothing typed is still to be acted on."""

        def shown():
            dialogue, screen = self.app.dialogue, self.screen()
            assert "fault of its own" not in screen, screen
            flat = " ".join(screen.split())
            return (
                dialogue.keys.empty() and not dialogue.working and all(w in flat for w in wanted) and screen
            )

        return wait_until(shown, what=lambda: f"{wanted} in\n{self.screen()}")

    def verdict(self, word, *wanted):
        """The same, on the main screen with this large word."""
        wait_until(
            lambda: self.app.dialogue.page is None and outlook(self.app.view).word == word,
            what=lambda: f"{word} in\n{self.screen()}",
        )
        return self.sees(*wanted)


@contextmanager
def at_the_screen(folder, size=(80, 24), **options):
    with patch.multiple(application, POLL_S=0.1, RTK_POLL_S=0.1):
        crew = Crew(application.FieldApp(folder, **options), size)
        failures = []

        def attend():
            try:
                asyncio.run(crew.attend())
            except Exception as error:
                failures.append(error)

        thread = threading.Thread(target=attend, daemon=True)
        thread.start()
        assert crew.ready.wait(60), failures
        try:
            yield crew
        finally:
            if thread.is_alive():
                crew.loop.call_soon_threadsafe(crew.leaving.set)
                thread.join(60)
            if failures:
                raise failures[0]
