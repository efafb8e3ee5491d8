import click

from toolkit.commandline import EXIT_RULE_FAILED, data_folder, echo_json, echo_table, json_option


@click.command()
@click.option(
    "--port",
    "ports",
    multiple=True,
    help="A port to look at. Default: the service's, else the configured ones, else every receiver on USB.",
)
@click.option("--baud", type=click.IntRange(1200, 4_000_000), help="Default: found by trying.")
@click.option("--passive", is_flag=True, help="Never write to the receiver.")
@json_option
@click.pass_context
def command(
    ctx: click.Context, ports: tuple[str, ...], baud: int | None, passive: bool, as_json: bool
) -> None:
    """Check port, permissions, baud, raw output, disk, clock, power and caster, and give the cures.

    A running service is asked, and its sessions are not disturbed. Exit 3 if a check fails.
    """
    from edge.appliance.doctor import examine
    from survey.checks import check_rows, overall

    checks = examine(data_folder(), ports, baud, passive)
    if as_json:
        echo_json({"verdict": overall(checks), "checks": [check.to_json() for check in checks]})
    else:
        echo_table([verdict, *rest] for verdict, _article, *rest in check_rows(checks))
    if overall(checks) == "fail":
        ctx.exit(EXIT_RULE_FAILED)
