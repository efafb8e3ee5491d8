"""Each epoch against the satellite rules of Art. 19(2)1, and the totals over a session."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from survey.geodesy.coordinates import Vector
from survey.profile import Profile
from survey.sky.epochs import Flags, RawEpochs
from survey.sky.satellite_count import enough_for_static
from survey.sky.satellites import GLONASS, GPS, QZSS
from survey.sky.shape import Shape, sky_shape
from survey.static.timeline import Standing

_SYSTEM_STARTS = [GPS.start, QZSS.start, GLONASS.start]
_GEOMETRY_EVERY_S = 10.0
_ACQUISITION_S = 120.0  # a receiver that has just started is not a short sky


class Counts(msgspec.Struct, frozen=True):
    """Healthy satellites at or above the mask, with usable carrier phase."""

    gps: int
    qzss: int
    glonass: int

    @property
    def total(self) -> int:
        return self.gps + self.qzss + self.glonass


class Judged(msgspec.Struct, frozen=True, eq=False):
    """What the rules make of a batch, epoch by epoch."""

    standing: NDArray[np.intp]
    total: NDArray[np.intp]
    slips: Flags  # by epoch and satellite
    pdop: Vector  # NaN where it was not sampled


class SkyTally:
    def __init__(self, profile: Profile) -> None:
        self.epochs = [0, 0, 0]  # by standing
        self.acquiring = [0, 0, 0]  # those of them before the first that counts
        self.dual_epochs = 0  # of those that count
        self.perhaps_dual_epochs = 0  # of those of unknown standing
        self.slips = 0
        self.samples = 0
        self.lopsided_samples = 0
        self.only_high_samples = 0  # of those
        self.worst_pdop: float | None = None
        self.widest_sector_deg: float | None = None
        self.fewest: Counts | None = None  # at the epoch with the fewest in all
        self.least: Counts | None = None  # of each system, at whichever epoch
        self.counts: Counts | None = None
        self.standing: Standing | None = None
        self.pdop: float | None = None
        self.lopsided = False
        self._profile = profile
        self._first_s: float | None = None
        self._acquired = False
        self._sample_slot = np.nan

    def add(self, raw: RawEpochs) -> Judged:
        limits = self._profile.satellites
        above, unplaced = raw.elevation_deg >= limits.mask_deg, np.isnan(raw.elevation_deg)
        usable = raw.phase & raw.healthy
        sure, perhaps = usable & above, usable & (above | unplaced)
        sets = np.array([sure, perhaps, sure & raw.dual, perhaps & raw.dual])
        counts = np.add.reduceat(sets.view(np.uint8), _SYSTEM_STARTS, axis=2, dtype=np.uint8)
        enough = enough_for_static(counts[..., 0] + counts[..., 1], counts[..., 2], limits)
        standing = np.where(enough[0], Standing.COUNTS.value, Standing.UNKNOWN.value * enough[1])
        self.dual_epochs += int(np.count_nonzero(enough[2]))
        self.perhaps_dual_epochs += int(np.count_nonzero(enough[3] > enough[0]))
        # With no elevation known at all, the slips of low satellites cannot be left out.
        slips = raw.slip & (above | unplaced.all(axis=1, keepdims=True)) & raw.healthy
        self.slips += int(np.count_nonzero(slips))
        self._add_counts(raw.time_s.tolist(), standing.tolist(), counts[0].tolist())
        total = counts[0].sum(axis=1, dtype=np.intp)
        all_placed = total == counts[1].sum(axis=1, dtype=np.intp)
        rows = (enough[0] | all_placed).nonzero()[0]
        return Judged(standing, total, slips, self._add_geometry(raw, sure, rows, enough[0] & all_placed))

    def _add_counts(self, times_s: list[float], standings: list[int], counts: list[list[int]]) -> None:
        if self._first_s is None:
            self._first_s = times_s[0]
        start = 0
        while not self._acquired and start < len(times_s):
            self._acquired = (
                standings[start] == Standing.COUNTS or times_s[start] - self._first_s > _ACQUISITION_S
            )
            if not self._acquired:
                self.acquiring[standings[start]] += 1
                start += 1
        for standing in range(len(self.epochs)):
            self.epochs[standing] += standings.count(standing)
        self.standing = Standing(standings[-1])
        self.counts = None if self.standing == Standing.UNKNOWN else Counts(*counts[-1])
        unknown = Standing.UNKNOWN.value
        known = [
            row
            for row, standing in zip(counts[start:], standings[start:], strict=True)
            if standing != unknown
        ]
        if known:
            fewest = Counts(*min(known, key=sum))
            if self.fewest is None or fewest.total < self.fewest.total:
                self.fewest = fewest
            known.append(list(msgspec.structs.astuple(self.least or fewest)))
            self.least = Counts(*map(min, zip(*known, strict=True)))

    def _add_geometry(self, raw: RawEpochs, used: Flags, rows: NDArray[np.intp], whole: Flags) -> Vector:
        """The sky turns slowly, so its shape is sampled. Only a `whole` epoch can show that none is low."""
        dilutions = np.full(len(raw), np.nan)
        if not len(rows):
            return dilutions
        slots = (raw.time_s[rows] + 0.5) // _GEOMETRY_EVERY_S
        rows = rows[slots != np.concatenate([[self._sample_slot], slots[:-1]])]
        self._sample_slot = slots[-1]
        if not len(rows):
            return dilutions
        used = used[rows] & ~np.isnan(raw.azimuth_deg[rows])
        rows, used = rows[used.any(axis=1)], used[used.any(axis=1)]
        if len(rows):
            shape = sky_shape(raw.elevation_deg[rows], raw.azimuth_deg[rows], used, self._profile.practice)
            dilutions[rows] = shape.pdop
            self._add_samples(shape._replace(only_high=shape.only_high & whole[rows]))
        return dilutions

    def _add_samples(self, shape: Shape) -> None:
        lopsided = shape.lopsided | shape.only_high
        self.samples += len(lopsided)
        self.lopsided_samples += int(np.count_nonzero(lopsided))
        self.only_high_samples += int(np.count_nonzero(shape.only_high))
        self.lopsided = bool(lopsided[-1])
        self.pdop = float(shape.pdop[-1]) if np.isfinite(shape.pdop[-1]) else None
        self.worst_pdop = max(self.worst_pdop or 0.0, min(float(shape.pdop.max()), 99.9))
        self.widest_sector_deg = max(self.widest_sector_deg or 0.0, float(shape.empty_sector_deg.max()))
