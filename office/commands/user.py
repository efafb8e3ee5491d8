import sys

import click

from toolkit.commandline import data_folder, echo, echo_json, json_option
from toolkit.messages import text
from toolkit.textfile import decode_text

_LINE_BYTES = 4096


@click.group()
def command() -> None:
    """The people who may log in to the web pages. Passwords are kept only as hashes."""


@command.command()
@click.argument("name")
def add(name: str) -> None:
    """Add the user NAME, or give them a new password.

    The password is asked for twice or, without a terminal, read from the first line of standard input.
    """
    from office.web.accounts import Accounts, user_name

    accounts, name = Accounts(data_folder()), user_name(name)
    replaces = name in accounts.names()
    accounts.add(name, _password())
    echo(text("login.password_changed", name=name) if replaces else text("login.user_added", name=name))


@command.command("list")
@json_option
def list_(as_json: bool) -> None:
    """List the users' names."""
    from office.web.accounts import Accounts

    names = Accounts(data_folder()).names()
    if as_json:
        echo_json([{"name": name} for name in names])
    else:
        echo("\n".join(names) or text("login.no_users"))


@command.command()
@click.argument("name")
def remove(name: str) -> None:
    """Remove the user NAME, and end their logins at once. Their decisions stay on record."""
    from office.web.accounts import Accounts

    Accounts(data_folder()).remove(name)
    echo(text("login.user_removed", name=name))


def _password() -> str:
    if sys.stdin is None:
        return ""
    if sys.stdin.isatty():
        again = text("login.password_again")
        return click.prompt(text("login.password"), hide_input=True, confirmation_prompt=again, err=True)
    return decode_text(sys.stdin.buffer.readline(_LINE_BYTES), "stdin").rstrip("\r\n")
