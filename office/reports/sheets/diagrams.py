"""平均図 and 網図等."""

from office.reports import networks
from office.reports.diagram import Network, needs_enlargement, network_diagram
from office.reports.item import Item, not_applicable, some_of
from office.reports.sources import Sources
from server_sync.sheet_parts import verdict_cell
from toolkit.messages import message
from toolkit.sheets.blocks import Block, Cell, Fields, Figure, Note, Sheet, Table

_DESIGN_RULES = (
    "network.known_points", "network.on_route", "network.sides", "network.line_length", "network.spacing",
    "network.inside", "process.line", "process.height",
)  # fmt: skip


def adjustment_diagram(sources: Sources) -> Item:
    if not sources.static:
        return not_applicable(message("book.no_adjustment"))
    approval = Fields(message("book.approval"), [None, None], roomy=True)
    sheet = _sheet(networks.adjusted_network(sources.job, sources.result), approval)
    return Item([sheet], sources.checks(*_DESIGN_RULES), remarks=[message("book.to_approve")], workbook=False)


def network_diagrams(sources: Sources) -> Item:
    job, result = sources.job, sources.result
    drawn = [
        networks.judged_network(job, result),
        networks.planned_network(job),
        networks.selected_network(job, result),
        networks.observed_network(job, result),
    ]
    unplaced = [node.name for node in drawn[0].nodes if node.place is None and node.role == "new"]
    lacking = [message("book.unplaced", points=some_of(unplaced))] if unplaced else []
    if not any(node.place for node in drawn[1].nodes if node.role == "new"):
        lacking.append(message("book.no_plan"))
    return Item([_sheet(n) for n in drawn], (), lacking, [message("book.no_map")], workbook=False)


def _sheet(network: Network, *more: Block) -> Sheet:
    crowded = needs_enlargement(network)
    blocks: list[Block] = [Figure([network_diagram(network, overview=crowded)]), *more]
    if crowded:
        blocks.append(Figure([network_diagram(network, enlarged=True)]))
    rows: list[list[Cell]] = [
        [
            number,
            node.name,
            message(f"job.role_{node.role}"),
            message("book.not_drawn") if node.place is None else node.verdict and verdict_cell(node.verdict),
        ]
        for number, node in enumerate(network.nodes, 1)
    ]
    return Sheet(network.title, [*blocks, Note(message("book.numbers")), Table(message("book.key"), rows)])
