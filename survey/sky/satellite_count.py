"""The satellite count of Art. 19(2)1 and 20(3), for one epoch or an array of them."""

from typing import Any

from survey.profile import SatelliteLimits


def enough_for_static(gps_qzss: Any, glonass: Any, limits: SatelliteLimits) -> Any:
    """Data that passes on GPS and QZSS alone passes, because the office can leave GLONASS out."""
    return (gps_qzss >= limits.gps_qzss) | _enough_together(gps_qzss, glonass, limits)


def enough_for_rtk(gps_qzss: Any, glonass: Any, limits: SatelliteLimits) -> Any:
    """A satellite used in the solution cannot be left out afterwards, so one GLONASS binds its rule."""
    return ((glonass == 0) & (gps_qzss >= limits.gps_qzss)) | _enough_together(gps_qzss, glonass, limits)


def _enough_together(gps_qzss: Any, glonass: Any, limits: SatelliteLimits) -> Any:
    each = limits.each_with_glonass
    return (gps_qzss + glonass >= limits.with_glonass) & (gps_qzss >= each) & (glonass >= each)
