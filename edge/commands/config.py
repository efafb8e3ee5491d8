import click

from toolkit.commandline import data_folder, echo, interactive
from toolkit.messages import text


@click.group()
def command() -> None:
    """The configuration: equipment, operator, language and the office's address."""


@command.command()
def edit() -> None:
    """Make the commented file if there is none, open it in your editor, and check it."""
    from edge.config import ensure_config_file

    path = ensure_config_file(data_folder())
    if interactive():
        click.edit(filename=str(path))
    click.get_current_context().invoke(check)


@command.command()
def check() -> None:
    """Read the configuration and its rule profile, and say what is wrong with them."""
    from edge.config import FILE_NAME, load_config, rule_profile

    folder = data_folder()
    profile = rule_profile(load_config(folder), folder)
    echo(text("service.config_fine", path=folder / FILE_NAME, profile=profile.name))


@command.command("set")
@click.argument("key")
@click.argument("value")
def set_entry(key: str, value: str) -> None:
    """Set one entry, as in `hyoko config set equipment.antenna_serial 0123456`."""
    from edge.config import set_config_entry

    set_config_entry(data_folder(), key, value)


@command.command()
def profile() -> None:
    """Print the built-in rule profile, to save and change."""
    from survey.profile import BUILT_IN

    echo(BUILT_IN.read_text(encoding="utf-8").rstrip())
