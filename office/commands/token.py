import click

from toolkit.commandline import data_folder, echo, echo_json, echo_table, json_option
from toolkit.messages import text


@click.group()
def command() -> None:
    """The tokens with which devices sync: one a device, kept only as a hash."""


@command.command()
@click.argument("name")
def add(name: str) -> None:
    """Print a new token for the device NAME. It is shown only now, and replaces any earlier one."""
    from server_sync.archive import Archive
    from server_sync.archive.devices import device_name

    devices = Archive(data_folder()).devices
    replaces = any(device.name == device_name(name) and not device.revoked_at for device in devices.list())
    echo(devices.add(name))
    if replaces:
        echo(text("archive.token_replaced", name=name), err=True)


@command.command("list")
@json_option
def list_(as_json: bool) -> None:
    """List the devices. Times are UTC."""
    from server_sync.archive import Archive

    devices = Archive(data_folder()).devices.list()
    if as_json:
        echo_json(devices)
    elif devices:
        rows = [[each.name, each.created_at, each.last_seen_at, each.revoked_at] for each in devices]
        echo_table([text("archive.device_columns").split("|"), *rows])
    else:
        echo(text("archive.no_devices"))


@command.command()
@click.argument("name")
def revoke(name: str) -> None:
    """Shut the device NAME out, at once. Its sessions stay."""
    from server_sync.archive import Archive

    Archive(data_folder()).devices.revoke(name)
    echo(text("archive.token_revoked", name=name))
