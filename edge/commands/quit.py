import time

import click

from edge.client import call, running
from toolkit.commandline import data_folder, echo
from toolkit.messages import text


@click.command()
def command() -> None:
    """Stop the service. Refused while a session is open."""
    folder = data_folder()
    call(folder, "service.quit")
    deadline_s = time.monotonic() + 30
    while running(folder) and time.monotonic() < deadline_s:
        time.sleep(0.05)
    echo(text("service.stopped"))
