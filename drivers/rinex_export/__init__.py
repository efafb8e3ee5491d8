"""Raw logs to RINEX. RTKLIB converts; Hyoko chooses what it reads, and writes the header and the names."""

from drivers.rinex_export.conversion import VERSIONS, RinexFiles, convert
from drivers.rinex_export.header import Station

__all__ = ["VERSIONS", "RinexFiles", "Station", "convert"]
