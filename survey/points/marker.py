"""What people record of a marker (Art. 11, 14 and 15), on the device or in the office."""

from collections.abc import Mapping

from toolkit.messages import HyokoError, Message, message, printable

MAX_ENTRY_LENGTH = 400

# The sheets of Art. 28, and the entries that each needs before it is complete.
SHEET_FIELDS = {
    "description": (  # 点の記
        "number", "map_sheet", "address", "land_category", "owner", "marker_type", "burial",
        "selected_on", "selected_by", "installed_on", "installed_by", "access", "landmarks", "neighbours",
    ),
    "notification": ("number", "address", "land_category", "marker_type", "installed_on"),  # 設置位置通知書
    "condition": ("address", "condition", "inspected_on", "inspected_by"),  # 基準点現況調査報告書
    "consent": ("address", "land_category", "owner", "owner_address", "marker_type", "site_area"),  # 承諾書
}  # fmt: skip
OPTIONAL_FIELDS = ("ic_tag", "consent_on", "remarks")
FIELDS = (*dict.fromkeys(field for fields in SHEET_FIELDS.values() for field in fields), *OPTIONAL_FIELDS)


def label(field: str) -> Message:
    return message(f"marker.{field}")


def checked_entries(entries: Mapping[str, str]) -> dict[str, str]:
    """The entries, trimmed. An empty one is kept, so that it can clear an earlier entry."""
    for field, words in entries.items():
        if field not in FIELDS:
            raise HyokoError("marker.unknown_field", field=field[:40], fields=list(FIELDS))
        if len(words) > MAX_ENTRY_LENGTH:
            raise HyokoError("marker.too_long", field=label(field), limit=MAX_ENTRY_LENGTH)
    return {field: printable(words.replace("\r\n", "\n")).strip() for field, words in entries.items()}
