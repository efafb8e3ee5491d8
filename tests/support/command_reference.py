"""Writes docs/commands.md from the programs' own help."""

from pathlib import Path

import click

from edge.cli import main as device
from hil.cli import main as rig
from office.cli import main as office

PAGE = Path(__file__).parents[2] / "docs" / "commands.md"
HEAD = """# Commands

Generated from `--help` by `make docs`. Every command also takes `--lang ja|en` and `--help`; those of
`hyoko` and `hyoko-office` take `--data DIR`. Exit status: 0 done, 1 error, 2 usage, 3 done but a rule failed.
"""


def sections(command, name, parent=None):
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    common = ("--lang ", "--data ", "--help ", "-h, ") if parent else ()
    lines = [line for line in command.get_help(context).splitlines() if not line.strip().startswith(common)]
    words = "\n".join(lines).replace("\nOptions:\n\n", "\n").removesuffix("Options:").rstrip()
    yield f"{'###' if parent else '##'} {context.command_path}\n\n```\n{words}\n```\n"
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from sections(command.get_command(context, child), child, context)


def reference():
    return "\n".join([HEAD, *(part for main in (device, office, rig) for part in sections(main, main.name))])


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
