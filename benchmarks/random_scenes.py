"""Seeded random scenes, of three families in turn."""

import numpy as np

from benchmarks.scene_truth import Node

FAMILIES = ["free", "aligned", "blended"]
PRIMITIVES = ["sphere", "box", "box", "rounded", "cylinder", "cone", "torus", "capsule", "extrude", "revolve"]


class SceneMaker:
    """Free scenes have any sizes and turns. Aligned ones have round ones, so faces coincide and touch."""

    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.family = FAMILIES[seed % len(FAMILIES)]

    def number(self, low: float, high: float) -> float:
        value = self.random.uniform(low, high)
        return round(value * 4) / 4 if self.family == "aligned" else value

    def numbers(self, low: float, high: float) -> list[float]:
        return [self.number(low, high) for _ in range(3)]

    def star(self, centre: float) -> list[list[float]]:
        if self.family == "aligned":
            return [[centre + x / 2, y / 2] for x, y in [(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)]]
        count = int(self.random.integers(4, 9))
        angles = (np.arange(count) + self.random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
        radii = self.random.uniform(0.25, 0.75, count)
        return np.c_[centre + radii * np.cos(angles), radii * np.sin(angles)].tolist()

    def primitive(self) -> Node:
        radius, height, size = self.number(0.25, 0.9), 2 * self.number(0.25, 1), self.numbers(0.5, 2)
        shapes: dict[str, Node] = {
            "sphere": {"radius": radius},
            "ellipsoid": {"radii": self.numbers(0.25, 1.1)},
            "box": {"size": size},
            "rounded": {"type": "box", "size": size, "radius": min(size) / 4},
            "cylinder": {"radius": radius, "height": height},
            "cone": {"radius": radius, "top_radius": max(0, self.number(-0.5, 0.5)), "height": height},
            "torus": {"major_radius": radius + 0.25, "minor_radius": self.number(0.15, 0.37)},
            "capsule": {"radius": radius / 2, "height": height},
            "extrude": {"polygon": self.star(0), "height": height},
            "revolve": {"polygon": self.star(0.75)},
        }
        kind = str(self.random.choice(PRIMITIVES + ["ellipsoid"] * 2 * (self.family != "blended")))
        turns = (
            90 * self.random.integers(0, 4, 3) if self.family == "aligned" else self.random.uniform(0, 360, 3)
        )
        node = {"type": kind, **shapes[kind], "rotate": turns.tolist(), "translate": self.numbers(-0.5, 0.5)}
        luck = self.random.random()
        if self.family == "free" and luck < 0.15:
            node["scale"] = self.numbers(0.6, 1.4)
        if self.family == "blended" and luck < 0.2:
            return {"type": "offset", "distance": self.number(-0.08, 0.2), "child": node}
        if self.family == "blended" and luck < 0.3:
            return {"type": "shell", "thickness": self.number(0.1, 0.2), "child": node}
        return node

    def node(self, depth: int) -> Node:
        if depth == 0:
            return self.primitive()
        kind = str(self.random.choice(["union", "difference", "intersection"], p=[0.45, 0.4, 0.15]))
        count = 2 if kind == "intersection" else self.random.integers(2, 5)
        children = [self.node(int(self.random.integers(depth)) if i else depth - 1) for i in range(count)]
        if kind == "intersection" and self.random.random() < 0.5:
            normal = np.add(self.numbers(-0.25, 0.25), [0, 0, 1]).tolist()
            children.append({"type": "half_space", "normal": normal, "offset": self.number(0, 0.5)})
        blended = self.family == "blended" and self.random.random() < 0.6
        return {"type": kind, "children": children, **({"blend": self.number(0.05, 0.25)} if blended else {})}

    def scene(self) -> Node:
        return self.node(int(self.random.integers(1, 4)))
