"""JMP2.0 metadata (Art. 27): identification, extent and lineage."""

from typing import TypeAlias
from xml.etree import ElementTree

from office.reports.item import Item, lacking_particulars
from office.reports.rendering import LANGUAGE
from office.reports.sheets.results import method
from office.reports.sources import Sources, delivered_height_m
from server_sync.sheet_parts import footer
from toolkit.messages import Message, message
from toolkit.rounding import fixed
from toolkit.sheets.drawing import in_words

NAMESPACE = "http://zgate.gsi.go.jp/ch/jmp/"

# From JMP2.0's code lists.
_CREATION, _UTF_8, _DATASET, _ELEVATION = "001", "004", "005", "006"
_ORIGINATOR, _POINT_OF_CONTACT = "006", "007"

Content: TypeAlias = "str | Message | Children"
Children: TypeAlias = list[tuple[str, Content]]  # a tag may be a path, as "a/b"


def metadata(sources: Sources) -> Item:
    result, about, today = sources.result, sources.job.particulars, sources.today.isoformat()
    new = sources.points("new")
    abstract = message(
        "delivery.abstract",
        method=method(sources),
        count=sum(delivered_height_m(point) is not None for point in new),
        total=len(new),
        verdict=message(f"verdict.{result.verdict}"),
    )
    language: Children = [("language/isoCode", "jpn"), ("characterSet", _UTF_8)]
    identification: Children = [
        ("citation", [("title", sources.title), ("date", [("date", today), ("dateType", _CREATION)])]),
        ("abstract", abstract),
        ("purpose", about.purpose),
        ("pointOfContact", _party(about.contractor, _ORIGINATOR)),
        *language,
        ("topicCategory", _ELEVATION),
        ("extent", _extent(sources)),
    ]
    quality: Children = [("scope/level", _DATASET), ("lineage/statement", footer(result.profile))]
    root = ElementTree.Element("MD_Metadata", xmlns=NAMESPACE)
    _fill(
        root,
        [
            ("identificationInfo/MD_DataIdentification", identification),
            ("dataQualityInfo/DQ_DataQuality", quality),
            *language,
            ("hierarchyLevel", _DATASET),
            ("contact", _party(about.planning_body, _POINT_OF_CONTACT)),
            ("dateStamp", today),
            ("metadataStandardName", "JMP"),
            ("metadataStandardVersion", "2.0"),
        ],
    )
    ElementTree.indent(root)
    lacking = lacking_particulars(sources, "work_name", "area", "planning_body", "contractor")
    content = ElementTree.tostring(root, "UTF-8", xml_declaration=True)
    return Item((), (), lacking, [message("delivery.not_validated")], files={".xml": content})


def _party(name: str, role: str) -> Content:
    return [("organisationName", name), ("role", role)] if name else ""


def _extent(sources: Sources) -> Content:
    places = [point.ganki for point in sources.points("new") if point.ganki]
    latitudes, longitudes = [p.latitude_deg for p in places], [p.longitude_deg for p in places]
    parts: Children = [("description", sources.job.particulars.area)]
    if places:
        bounds: Children = [
            ("extentReferenceSystem/code", "JGD2024 / (B,L)"),
            ("westBoundLongitude", fixed(min(longitudes), 8)),
            ("eastBoundLongitude", fixed(max(longitudes), 8)),
            ("southBoundLatitude", fixed(min(latitudes), 8)),
            ("northBoundLatitude", fixed(max(latitudes), 8)),
        ]
        parts.append(("geographicElement/EX_GeographicBoundingBox", bounds))
    return [part for part in parts if part[1]]


def _fill(element: ElementTree.Element, content: Content) -> None:
    """What is not known is left out."""
    if isinstance(content, str | Message):
        element.text = in_words(content, LANGUAGE)
        return
    for path, inner in content:
        if inner:
            child = element
            for tag in path.split("/"):
                child = ElementTree.SubElement(child, tag)
            _fill(child, inner)
