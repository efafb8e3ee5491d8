"""The `hyoko-hil` program."""

from toolkit.commandline import Program

main = Program("hyoko-hil", help="Replay, simulate, break and measure.", package="hil.commands")
