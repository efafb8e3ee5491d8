import click

from toolkit.commandline import echo, echo_json, echo_table, json_option
from toolkit.messages import text


@click.command()
@json_option
def command(as_json: bool) -> None:
    """List the USB devices that may be receivers, without opening them.

    A path or an identity can be given to --port.
    """
    from drivers.links import find_ports

    ports = find_ports()
    if as_json:
        fields = ("path", "identity", "description", "by_id")
        echo_json([{field: getattr(port, field) for field in fields} for port in ports])
    elif ports:
        echo_table((port.path, port.identity, port.description) for port in ports)
    else:
        echo(text("link.none_attached"))
