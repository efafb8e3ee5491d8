"""What goes into the adjustment of Art. 25, and what comes out: every figure of the 計算簿."""

from typing import Literal

import msgspec

from office.baselines.types import Matrix, Triple

Weighting = Literal["covariance", "fixed"]


class Observed(msgspec.Struct, frozen=True):
    """A baseline vector, end less start, Earth-fixed."""

    id: str
    start: str
    end: str
    vector_m: Triple
    covariance_m2: Matrix | None = None  # not needed for fixed weights


class Residual(msgspec.Struct, frozen=True):
    """adjusted = observed + residual."""

    vector: str  # its id
    start: str
    end: str
    observed_m: Triple
    residual_m: Triple
    residual_neu_m: Triple
    slope_observed_m: float
    slope_residual_m: float
    weight: Matrix  # per m²


class AdjustedPoint(msgspec.Struct, frozen=True):
    """Standard deviations are scaled by the variance factor, where there is one."""

    approximate_xyz_m: Triple
    xyz_m: Triple
    sigma_xyz_m: Triple
    sigma_neu_m: Triple


class Adjustment(msgspec.Struct, frozen=True):
    weighting: Weighting
    fixed: dict[str, Triple]
    points: dict[str, AdjustedPoint]
    residuals: list[Residual]
    vpv: float
    redundancy: int  # 3 × baselines - 3 × new points
    variance_factor: float | None  # None without redundancy
