"""What a scene should be, by NumPy and by Manifold, with none of the project's own code."""

from typing import Any

import numpy as np

Node = dict[str, Any]


def rotation(degrees: list[float]) -> np.ndarray:
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(degrees)):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        turn = np.eye(3)
        turn[[u, u, v, v], [u, v, u, v]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        matrix = turn @ matrix
    return matrix


def profile(node: Node) -> np.ndarray:
    """Of a cylinder, a cone or a revolved polygon, as (radius, z)."""
    if node["type"] == "revolve":
        return np.array(node["polygon"], dtype=float)
    top = node["radius"] if node["type"] == "cylinder" else node.get("top_radius", 0)
    half = node["height"] / 2
    return np.array([[0, -half], [node["radius"], -half], *([[top, half]] if top else []), [0, half]])


def to_polygon(corners: np.ndarray, points: np.ndarray, revolved: bool = False) -> np.ndarray:
    nearest, inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for a, b in zip(corners, np.roll(corners, -1, 0), strict=True):
        if revolved and a[0] == b[0] == 0:
            continue
        along = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
        nearest = np.minimum(nearest, np.linalg.norm(points - a - along[:, None] * (b - a), axis=1))
        left = (b[0] - a[0]) * (points[:, 1] - a[1]) > (b[1] - a[1]) * (points[:, 0] - a[0])
        inside ^= ((a[1] > points[:, 1]) != (b[1] > points[:, 1])) & (left == (b[1] > a[1]))
    return np.where(inside, -nearest, nearest)


def to_corner(beyond: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0)


def united(values: np.ndarray, blend: float) -> np.ndarray:
    if blend == 0:
        return values.min(0)
    return np.maximum(values.min(0), blend) - np.linalg.norm(np.maximum(blend - values, 0), axis=0)


def own_values(node: Node, p: np.ndarray) -> np.ndarray:
    radial = np.c_[np.hypot(p[:, 0], p[:, 1]), p[:, 2]]
    match node["type"]:
        case "sphere":
            return np.linalg.norm(p, axis=1) - node["radius"]
        case "ellipsoid":
            ball = (p + 1e-30) / node["radii"]
            norm = np.linalg.norm(ball, axis=1)
            return (norm - 1) * norm / np.linalg.norm(ball / node["radii"], axis=1)
        case "box":
            radius = node.get("radius", 0)
            return to_corner(np.abs(p) - np.divide(node["size"], 2) + radius) - radius
        case "cylinder" | "cone" | "revolve":
            return to_polygon(profile(node), radial, revolved=True)
        case "torus":
            return np.hypot(radial[:, 0] - node["major_radius"], p[:, 2]) - node["minor_radius"]
        case "capsule":
            return (
                np.hypot(radial[:, 0], np.maximum(np.abs(p[:, 2]) - node["height"] / 2, 0)) - node["radius"]
            )
        case "half_space":
            return p @ node["normal"] / np.linalg.norm(node["normal"]) - node["offset"]
        case "extrude":
            aside = to_polygon(np.array(node["polygon"], dtype=float), p[:, :2])
            return to_corner(np.c_[aside, np.abs(p[:, 2]) - node["height"] / 2])
        case "offset":
            return values_of(node["child"], p) - node["distance"]
        case "shell":
            values = values_of(node["child"], p)
            return np.maximum(values, -values - node["thickness"])
    values = np.array([values_of(child, p) for child in node["children"]])
    if node["type"] == "union":
        return united(values, node.get("blend", 0))
    values[: None if node["type"] == "intersection" else 1] *= -1
    return -united(values, node.get("blend", 0))


def values_of(node: Node, points: np.ndarray) -> np.ndarray:
    """Negative inside, and near the surface about a distance. Offsets are right for primitives only."""
    scale = np.broadcast_to(node.get("scale", 1), 3)
    own = (points - node.get("translate", 0)) @ rotation(node.get("rotate", [0, 0, 0])) / scale
    return own_values(node, own) * np.abs(scale).min()


def manifold_of(node: Node, segments: int) -> Any:
    """Raises KeyError for what Manifold cannot build: blends, offsets and shells."""
    from manifold3d import CrossSection, Manifold, OpType

    def section(corners: Any) -> Any:
        return CrossSection([np.array(corners, dtype=float)])

    def rounded_box(core: Any, radius: float) -> Any:
        ball = Manifold.sphere(radius, segments).to_mesh64().vert_properties
        return Manifold.hull_points(ball + np.where(ball < 0, -1, 1) * core)

    match node["type"]:
        case "sphere" | "ellipsoid":
            solid = Manifold.sphere(1, segments).scale(node.get("radii") or [node["radius"]] * 3)
        case "box" if "radius" in node:
            solid = rounded_box(np.divide(node["size"], 2) - node["radius"], node["radius"])
        case "box":
            solid = Manifold.cube(node["size"], True)
        case "cylinder" | "cone" | "revolve":
            solid = section(profile(node)).revolve(segments)
        case "torus":
            circle = CrossSection.circle(node["minor_radius"], segments)
            solid = circle.translate([node["major_radius"], 0]).revolve(segments)
        case "capsule":
            solid = rounded_box([0, 0, node["height"] / 2], node["radius"])
        case "half_space":
            solid = Manifold.cube([50] * 3, True).trim_by_plane(np.negative(node["normal"]), -node["offset"])
        case "extrude":
            solid = section(node["polygon"]).extrude(node["height"]).translate([0, 0, -node["height"] / 2])
        case kind:
            operations = {
                "union": OpType.Add,
                "intersection": OpType.Intersect,
                "difference": OpType.Subtract,
            }
            operation = operations["blend" if "blend" in node else kind]
            solid = Manifold.batch_boolean(
                [manifold_of(child, segments) for child in node["children"]], operation
            )
    solid = solid.scale(np.broadcast_to(node.get("scale", 1), 3).tolist()).rotate(
        node.get("rotate", [0, 0, 0])
    )
    return solid.translate(node.get("translate", [0, 0, 0]))
