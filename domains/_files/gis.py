"""Shapefiles and GeoPackages, through pyogrio; and map projections, through pyproj."""

from __future__ import annotations

import importlib
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from domains._checks import brief
from domains._files.geo_formats import geometry_feature
from domains._files.selection import Feature
from domains._limits import MAX_FILE_BYTES
from domains._names import listing

_SIGNATURES = {b"\x00\x00\x27\x0a": "a shapefile", b"SQLite format": "a GeoPackage"}
_LONGITUDE_AND_LATITUDE = "OGC:CRS84"


def _library(name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            f"{purpose} needs {name}, which is in the gis extra of hybrid-sde: pip install pyogrio pyproj"
        ) from None


def gis_kind(path: Path, data: bytes) -> str:
    """Empty if it is none. pyogrio is handed nothing else, since other formats can refer to other files."""
    if data.startswith(b"PK\x03\x04") and path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > 4 * MAX_FILE_BYTES:
            raise ValueError(
                f"the archive unpacks to more than the limit of {4 * MAX_FILE_BYTES // 2**20} MiB"
            )
        return "a shapefile" if any(member.filename.lower().endswith(".shp") for member in members) else ""
    return next((kind for signature, kind in _SIGNATURES.items() if data.startswith(signature)), "")


def gis_features(path: Path, kind: str, layer: str | None) -> tuple[list[Feature], str | None]:
    """The features, and their reference system if the file gives one."""
    pyogrio, name = _library("pyogrio", f"reading {kind}"), os.path.abspath(path)
    try:
        layers = [str(each) for each, geometry in pyogrio.list_layers(name) if geometry]
        is_settled = len(layers) == 1 if layer is None else layer in layers
        if not is_settled:
            given = "" if layer is None else f"layer is {brief(layer)}, and "
            raise ValueError(f"{given}the file has the layers {listing(layers)}; choose one with layer=name")
        meta, _, shapes, columns = pyogrio.raw.read(name, layer=layer or layers[0], force_2d=True)
        geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except (RuntimeError, OSError, shapely.errors.ShapelyError) as error:
        raise ValueError(f"this is {kind} that cannot be read: {error!s:.300}") from None
    table = {field: column.tolist() for field, column in zip(meta["fields"], columns, strict=True)}
    features = [
        geometry_feature(geometry, {field: column[k] for field, column in table.items()})
        for k, geometry in enumerate(geometries)
    ]
    return features, meta["crs"]


def projected(pieces: list[list[Any]], source: str | None, crs: Any) -> list[list[np.ndarray]]:
    """Rings whose file names no reference system are taken for longitude and latitude."""
    pyproj = _library("pyproj", "crs=")
    try:
        target = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(f"crs is {brief(crs)}; expected a reference system, such as 'EPSG:32633'") from None
    if not target.is_projected:
        raise ValueError(
            f"crs is {brief(crs)}, which is no map projection; expected the system to project to, such as "
            "the UTM zone 'EPSG:32633'"
        )
    try:
        own = pyproj.CRS.from_user_input(source or _LONGITUDE_AND_LATITUDE)
        transformer = pyproj.Transformer.from_crs(own, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise ValueError(f"the file's reference system, {brief(source)}, cannot be projected") from None

    def project(ring: Any) -> np.ndarray:
        points = np.array(ring, float).reshape(-1, 2)
        if own.is_geographic and (beyond := (np.abs(points) > [360, 90]).any(axis=1)).any():
            raise ValueError(
                f"the point {brief(points[beyond][0])} is no (longitude, latitude); if the file is projected "
                "already, leave crs out"
            )
        found = np.column_stack(transformer.transform(*points.T.tolist()))
        if (lost := ~np.isfinite(found).all(axis=1)).any():
            raise ValueError(f"the point {brief(points[lost][0])} has no place in crs={brief(crs)}")
        return found

    return [list(map(project, rings)) for rings in pieces]
