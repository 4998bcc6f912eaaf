"""Writes points in national grids, with the longitudes and latitudes that pyproj gives them, for the test in src/crs.

    python tests/crs/reference.py > tests/crs/grids.tsv

With --all it writes every system of the EPSG registry. Each point is at the middle of its system's area of use.
"""

import sys

from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType, WktVersion

GRIDS = [
    "2039", "2048", "2056", "2100", "2154", "2180", "2193", "2263", "2326", "3003", "3006", "3021", "3067", "3116",
    "3414", "3826", "3844", "3997", "4277", "5174", "5179", "5514", "6677", "6991", "7856", "9377", "20256",
    "20790", "21781", "21897", "22185", "22992", "23030", "23700", "24047", "26191", "26718", "27572", "27700",
    "28356", "28404", "28992", "29193", "29902", "30169", "31256", "31283", "31370", "31467",
]


def rows(code: str) -> list[str]:
    """One row for the code, and one for the text of a shapefile's .prj."""
    system = CRS.from_epsg(code)
    area = system.area_of_use
    if area is None or area.west > area.east:
        return []
    middle = ((area.west + area.east) / 2, (area.south + area.north) / 2)
    try:
        transformer = Transformer.from_crs(system, 4326, always_xy=True)
        x, y = transformer.transform(*middle, direction="INVERSE")
        lon, lat = transformer.transform(x, y)
        texts = [f"EPSG:{code}", system.to_wkt(WktVersion.WKT1_ESRI)]
    except RuntimeError:
        return []
    is_sound = abs(lon - middle[0]) + abs(lat - middle[1]) < 1e-3
    return [f"{x:.7f}\t{y:.7f}\t{lon:.6f}\t{lat:.6f}\t{text}" for text in texts if is_sound]


if __name__ == "__main__":
    every = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    print("# x, y, longitude, latitude and system. From pyproj, with the definitions of EPSG (IOGP) and Esri.")
    for each in [info.code for info in every] if "--all" in sys.argv else GRIDS:
        sys.stdout.writelines(f"{row}\n" for row in rows(each))
