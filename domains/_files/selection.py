"""Choosing among the shapes of a file."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from domains._checks import brief, plural, warn
from domains._names import listing


class Feature(NamedTuple):
    """A shape is a list of rings, the outline first."""

    properties: dict[str, Any]
    polygons: list[Any]
    closed_lines: list[Any]


def choose(features: list[Feature], number: int | None, where: Mapping[str, Any] | None) -> list[Any]:
    """The pieces of one feature, or the one that `number` picks.

    `number` counts the polygons of those features that match. Closed lines serve if there are none.
    """
    if where is not None:
        features = _matching(features, where)
    by_feature = [feature.polygons for feature in features]
    if number is None and sum(map(bool, by_feature)) == 1:
        return next(filter(None, by_feature))
    if not any(by_feature):
        by_feature = [feature.closed_lines for feature in features]
    shapes = [(owner, shape) for owner, own in enumerate(by_feature) for shape in own]
    if not shapes:
        raise ValueError("the file holds no polygon; points and open lines have no inside")
    if number is None and len(shapes) == 1:
        return [shapes[0][1]]
    if number is None or not isinstance(number, Integral) or number not in range(len(shapes)):
        given = "" if number is None else f"feature is {brief(number)}, and "
        holder = "the file holds" if where is None else "where matches"
        raise ValueError(
            f"{given}{holder} {len(shapes)} {plural('polygon', len(shapes))}; "
            f"choose one with feature=k, from 0 to {len(shapes) - 1}{_or_by_property(features)}"
        )
    owner, shape = shapes[number]
    if len(features) > 1 and (owner != number or len(by_feature[owner]) > 1):
        part = "one of the polygons of" if len(by_feature[owner]) > 1 else "that of"
        warn(
            f"feature={number} counts polygons, not features, and gives {part} the feature with index "
            f"{owner}, {brief(features[owner].properties)}; to pick by a property, use where={{name: value}}"
        )
    return [shape]


def _or_by_property(features: list[Feature]) -> str:
    names = list(features[0].properties) if len(features) > 1 else []
    return f", or by a property with where={{{brief(names[0])}: ...}}" if names else ""


def _matching(features: list[Feature], where: Mapping[str, Any]) -> list[Feature]:
    for name, wanted in where.items():
        values = [feature.properties[name] for feature in features if name in feature.properties]
        if not values:
            known = list(dict.fromkeys(key for feature in features for key in feature.properties))
            has = f"the features have {listing(known)}" if known else "the file has no properties"
            raise ValueError(f"where names the property {brief(name)}, but {has}")
        features = [each for each in features if _same(each.properties.get(name), wanted)]
        if not features:
            known = list(dict.fromkeys(map(str, values)))
            raise ValueError(f"no feature has {brief(name)} equal to {brief(wanted)}; it is {listing(known)}")
    return features


def _same(found: Any, wanted: Any) -> bool:
    """A table's numbers are text."""
    if isinstance(found, str) and isinstance(wanted, Real):
        try:
            return float(found) == wanted
        except ValueError:
            return False
    return bool(found == wanted)
