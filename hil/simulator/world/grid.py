"""A made-up semi-dynamic correction, on the nodes and in the file layout of GSI's."""

import math

import numpy as np

from hil.simulator.physics.constellation import Floats

# Nodes are 150″ of latitude and 225″ of longitude apart; rows and columns count them from 0° and 100° E.
_ROWS_A_DEGREE, _COLUMNS_A_DEGREE = 24, 16
_ROWS, _COLUMNS = range(860, 878), range(636, 648)


def correction(latitude_deg: float, longitude_deg: float) -> Floats:
    """今期 minus 元期: seconds of latitude and of longitude, and metres of height."""
    row, north = divmod(latitude_deg * _ROWS_A_DEGREE, 1)
    column, east = divmod((longitude_deg - 100) * _COLUMNS_A_DEGREE, 1)
    corners = np.array([[_node(row + up, column + right) for up in (0, 1)] for right in (0, 1)])
    return np.array([1 - north, north]) @ np.tensordot([1 - east, east], corners, 1)


def grid_file(year: int) -> bytes:
    lines = [
        "for SemiDynaEXE    Ver.1.0.0",
        "MADE UP for the Hyoko simulator. Never use it for a survey.",
        "シミュレーター用の架空の補正パラメータです。測量には使用できません。",
        f"適用期間：{year}年4月1日から{year + 1}年3月31日まで",
    ]
    lines += [""] * (15 - len(lines)) + ["MeshCode dB(sec)  dL(sec) dH(m)"]
    for row in _ROWS:
        for column in _COLUMNS:
            digits = row // 16, column // 16, row % 16 // 2, column % 16 // 2, row % 2 * 5, column % 2 * 5
            lines.append(
                "".join(map(str, digits)) + "".join(f"{value:10.5f}" for value in _node(row, column))
            )
    return "".join(line + "\r\n" for line in lines).encode("cp932")


def _node(row: float, column: float) -> list[float]:
    """A tilt, and a swelling under the mountain that no fit to the stations alone could reproduce."""
    north_deg, east_deg = row / _ROWS_A_DEGREE - 36.22, column / _COLUMNS_A_DEGREE - 40.11
    swelling_m = 0.05 * math.exp(-(north_deg**2 + east_deg**2) / 0.08**2)
    height_m = 0.12 + 0.15 * north_deg + 0.1 * east_deg + swelling_m
    return [round(value, 5) for value in (-0.004 - 0.003 * north_deg, 0.012 + 0.005 * east_deg, height_m)]
