"""The `hyoko-office` program."""

from pathlib import Path

from toolkit.commandline import Program

main = Program(
    "hyoko-office",
    help="Receive sessions, compute heights and write the deliverables.",
    package="office.commands",
    data_variable="HYOKO_OFFICE_DATA",
    default_data=lambda: Path.home() / "hyoko-office",
)
