from pathlib import Path
from typing import Any

import click

from edge.client import checkpoint
from toolkit.commandline import any_path, data_folder, echo, echo_json, json_option
from toolkit.messages import HyokoError


@click.command()
@click.argument("reference", metavar="ID")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["raw", "rinex", "bundle"]),
    default="bundle",
    show_default=True,
    help="raw: one file, as received. rinex: a folder. bundle: a folder or .zip for `hyoko-office import`.",
)
@click.option("--output", type=any_path, required=True)
@click.option("--rinex-version", type=click.Choice(["3.04", "2.11"]), default="3.04", show_default=True)
@click.option(
    "--interval",
    type=click.FloatRange(0, 3600),
    default=30,
    show_default=True,
    help="Seconds between RINEX epochs; 0 keeps the full rate.",
)
@json_option
def command(
    reference: str, kind: str, output: Path, rinex_version: Any, interval: float, as_json: bool
) -> None:
    """Write a session out. An open one gives what it has so far."""
    from edge.store import Store
    from server_sync.export import export_bundle, export_raw, export_rinex

    store = Store(data_folder())
    checkpoint(store.data_folder)
    record = store.session(reference)
    folder, files, warnings = store.folder(record.id), [output], []
    if record.raw_pruned:
        raise HyokoError("storage.pruned", id=record.id)
    target = output.resolve()
    if target == store.path.resolve() or target.is_relative_to(store.sessions_folder.resolve()):
        raise HyokoError("storage.own_file", path=output)
    if kind == "rinex":
        written = export_rinex(record, folder, output, version=rinex_version, interval_s=interval or None)
        files, warnings = [written.observation, *written.navigation], [w.text() for w in written.warnings]
    else:
        (export_raw if kind == "raw" else export_bundle)(record, folder, output)
    for warning in warnings:
        echo(f"! {warning}", err=True)
    if as_json:
        echo_json({"id": record.id, "files": files, "warnings": warnings})
    else:
        echo("\n".join(map(str, files)))
