"""The `hyoko` program."""

from pathlib import Path

from toolkit.commandline import Program

main = Program(
    "hyoko",
    package="edge.commands",
    data_variable="HYOKO_DATA",
    default_data=lambda: Path.home() / "hyoko-data",
)
