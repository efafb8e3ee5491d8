def grid_text(year, version="1.0.0", height_m=0.12):
    """A made-up semi-dynamic file with one correction all over the Kanto plain."""
    header = [
        f"for SemiDynaEXE    Ver.{version}",
        f"適用期間：{year}年4月1日から{year + 1}年3月31日まで",
        "MeshCode dB(sec)  dL(sec) dH(m)",
    ]
    codes = [
        f"{first}{north}{east}{half}"
        for first in (5339, 5340, 5439, 5440)
        for north in range(8)
        for east in range(8)
        for half in ("00", "05", "50", "55")
    ]
    return "\n".join([*header, *(f"{code}  -0.00600   0.01500 {height_m:9.5f}" for code in codes), ""])
