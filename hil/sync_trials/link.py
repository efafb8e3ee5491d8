"""A loopback link to a local office that counts the bytes, and breaks at chosen places."""

import select
import socket
import socketserver
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Self


class BreakingLink(socketserver.ThreadingTCPServer):
    """`cuts` count the bytes from the device. Every fourth cut instead loses the office's next answer."""

    daemon_threads = True

    def __init__(self, office_url: str, cuts: Iterable[int] = ()) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.sent_bytes = 0  # all that the device put on the line, headers and lost bytes too
        self.answered_bytes = 0
        self.cuts_made = 0
        self._office = ("127.0.0.1", int(office_url.rpartition(":")[2]))
        self._cuts = sorted(cuts, reverse=True)
        self._passed_bytes = 0

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def finish_request(self, device: socket.socket, _: object) -> None:  # type: ignore[override]
        with suppress(OSError), socket.create_connection(self._office) as office:
            for end in (device, office):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._relay(device, office)

    def _relay(self, device: socket.socket, office: socket.socket) -> None:
        while True:
            source = select.select([device, office], [], [])[0][0]
            data = source.recv(1 << 16)
            if not data:
                return
            loses_answer = self.cuts_made % 4 == 3
            room = self._cuts[-1] - self._passed_bytes if self._cuts else len(data) + 1
            if source is device:
                self.sent_bytes += len(data)
                is_cut = room <= len(data) and not loses_answer
                passed = data[: max(room, 0)] if is_cut else data
                self._passed_bytes += len(passed)
                office.sendall(passed)
            elif not (is_cut := room <= 0 and loses_answer):
                self.answered_bytes += len(data)
                device.sendall(data)
            if is_cut:
                self._cuts.pop()
                self.cuts_made += 1
                self._count_the_lost(device)
                return

    def _count_the_lost(self, device: socket.socket) -> None:
        while select.select([device], [], [], 0.01)[0] and (data := device.recv(1 << 16)):
            self.sent_bytes += len(data)
