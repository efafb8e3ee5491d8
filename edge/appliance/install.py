"""Installing and removing the system service, as a list of steps that can be shown or taken."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge.appliance import system_files
from toolkit.durable import make_folder, write_whole
from toolkit.messages import HyokoError, Message, message

UNIT = Path("etc/systemd/system/hyoko.service")
ENABLED = Path("etc/systemd/system/multi-user.target.wants/hyoko.service")
RULES = Path("etc/udev/rules.d/99-hyoko.rules")
USERS = Path("etc/sysusers.d/hyoko.conf")
COMMAND_LIMIT_S = 240


@dataclass(frozen=True)
class Write:
    path: Path
    content: str

    def describe(self) -> Message:
        return message("install.write", path=self.path)

    def take(self) -> None:
        write_whole(self.path, self.content.encode())
        self.path.chmod(0o644)


@dataclass(frozen=True)
class Enable:
    """What `systemctl enable` does, which also works on an image that is not running."""

    path: Path

    def describe(self) -> Message:
        return message("install.enable", path=self.path)

    def take(self) -> None:
        make_folder(self.path.parent)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to("/" / UNIT)


@dataclass(frozen=True)
class Remove:
    path: Path

    def describe(self) -> Message:
        return message("install.remove", path=self.path)

    def take(self) -> None:
        self.path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Run:
    line: str

    def describe(self) -> Message:
        return message("install.run", command=self.line)

    def take(self) -> None:
        try:
            done = subprocess.run(shlex.split(self.line), capture_output=True, timeout=COMMAND_LIMIT_S)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise HyokoError("install.command_failed", command=self.line, problem=error) from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip()[-500:]
            raise HyokoError("install.command_failed", command=self.line, problem=said)


Step = Write | Enable | Remove | Run
_RELOAD = (
    Run("systemctl daemon-reload"),
    Run("udevadm control --reload"),
    Run("udevadm trigger --subsystem-match=tty"),
)


def installation(root: Path, live: bool, program: Sequence[str], crew_login: str | None) -> list[Step]:
    """`live` is the running system, as opposed to an image, which makes its user on first boot."""
    files: list[Step] = [
        Write(root / USERS, system_files.users(crew_login)),
        Write(root / RULES, system_files.udev_rules()),
        Write(root / UNIT, system_files.unit(program)),
        Enable(root / ENABLED),
    ]
    start = [Run(f"systemd-sysusers /{USERS}"), *_RELOAD, Run("systemctl restart hyoko.service")]
    return [*files, *start] if live else files


def removal(root: Path, live: bool) -> list[Step]:
    """The data stays, and so does the user that owns it."""
    paths = (root / name for name in (ENABLED, UNIT, RULES, USERS))
    files: list[Step] = [Remove(path) for path in paths if os.path.lexists(path)]
    if not live or not files:
        return files
    stop = [Run("systemctl stop hyoko.service")] if (root / UNIT).exists() else []
    return [*stop, *files, *_RELOAD]


def crew_login() -> str | None:
    """Whoever typed sudo."""
    login = os.environ.get("SUDO_USER", "")
    return login if login != "root" and re.fullmatch(r"[A-Za-z_][\w-]{0,30}", login, re.ASCII) else None


def require_live_system() -> None:
    if os.geteuid() != 0:
        raise HyokoError("install.needs_root", program=shlex.join(system_files.this_program()))
    if not Path("/run/systemd/system").is_dir():
        raise HyokoError("install.no_systemd")
