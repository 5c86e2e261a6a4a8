import shutil
import sys

import numpy as np
import pyogrio.raw
import pytest
import shapely

import domains
from domains.parts import parts_of
from domains.parts.edges import signed_area

LAKE = shapely.box(0, 0, 4, 3) - shapely.box(1, 1, 2, 2)
LAKES = shapely.MultiPolygon([LAKE, shapely.box(5, 0, 7, 1), shapely.box(1.25, 1.25, 1.75, 1.75)])
PLOT = shapely.box(15, 0, 15.01, 0.02)  # on the equator, at the middle of UTM zone 33
PLOT_AREA = 1113.195 * 2211.486 * 0.9996**2


def area(domain):
    return signed_area(parts_of(domain)[0])


def write(path, shapes, crs="EPSG:32633", **options):
    names = np.array(list(shapes), object)
    geometry = shapely.to_wkb(list(shapes.values()))
    pyogrio.raw.write(path, geometry, [names], ["name"], crs=crs, geometry_type="Unknown", **options)
    return path


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_a_feature_of_several_pieces_is_one_domain(suffix, tmp_path):
    path = write(tmp_path / f"lakes{suffix}", {"Trio": LAKES, "Pond": shapely.box(9, 9, 10, 10)})
    trio = domains.read(path, where={"name": "Trio"}, by_ring=True, reflecting="island 1")
    assert trio.sides == ("shore 1", "island 1", "shore 2", "shore 3")
    assert area(trio) == 13.25
    points = [(0.5, 0.5), (1.1, 1.1), (1.5, 1.5), (4.5, 0.5), (6, 0.5)]
    assert trio.contains(points).tolist() == [True, False, True, False, True]
    assert (~trio).contains(points).tolist() == [False, True, False, True, False]
    assert area(domains.read(path, where={"name": "Trio"}, feature=1)) == 2
    with pytest.raises(ValueError, match="choose one with feature=k"):
        domains.read(path)


def test_rings_can_be_renamed(read):
    lake = read(LAKE.wkt, by_ring=True, names={"island 1": "rock"})
    (part,) = parts_of(lake)
    assert lake.sides == ("shore", "rock")
    assert (part.sides == np.isin(part.starts[:, 0], [1, 2])).all()


def test_a_layer_is_chosen_by_name(tmp_path):
    write(tmp_path / "map.gpkg", {"a": LAKE}, layer="lakes")
    path = write(tmp_path / "map.gpkg", {"b": LAKES}, layer="more")
    assert area(domains.read(path, layer="lakes")) == 11
    with pytest.raises(ValueError, match="the layers 'lakes', 'more'; choose one with layer="):
        domains.read(path)


def test_longitude_and_latitude_are_projected(tmp_path, read):
    (tmp_path / "plot").mkdir()
    shapefile = write(tmp_path / "plot" / "plot.shp", {"a": PLOT}, "EPSG:4326")
    archive = shutil.make_archive(str(tmp_path / "plot"), "zip", tmp_path / "plot")
    found = [domains.read(path, crs="EPSG:32633") for path in (shapefile, archive)]
    for plot in [*found, read(shapely.to_geojson(PLOT), crs=32633)]:
        assert area(plot) == pytest.approx(PLOT_AREA, rel=1e-6)
        np.testing.assert_allclose(plot.bounds[0], [500_000, 0], atol=1e-3)
    assert area(read(f"SRID=32633;{LAKE.wkt}", crs=32633)) == pytest.approx(11)


def test_a_doubtful_projection_is_refused(read):
    with pytest.raises(ValueError, match="if the file is projected already, leave crs out"):
        read(shapely.box(0, 0, 500, 500).wkt, crs=32633)
    with pytest.raises(ValueError, match="which is no map projection"):
        read(PLOT.wkt, crs=4326)


def test_a_small_defect_is_repaired_on_request(read):
    bow = "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"
    with pytest.raises(ValueError, match=r"crosses or touches itself at \(1, 1\).*repair=True"):
        read(bow)
    assert area(read(bow, repair=True)) == 2
    assert (
        area(read("MULTIPOLYGON (((0 0, 2 0, 2 1, 0 1, 0 0)), ((1 0, 3 0, 3 1, 1 1, 1 0)))", repair=True))
        == 3
    )


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "lake.shp", {"a": LAKE})
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ImportError, match="reading a shapefile needs pyogrio, which is in the gis extra"):
        domains.read(path)
