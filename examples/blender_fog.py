"""Renders the fog of a .vdb, and its flame if it has one, in Blender, with no window.

vdbtools csg examples/die.json --fog -o die.vdb
blender --background --python-exit-code 1 --python examples/blender_fog.py -- die.vdb die.png
"""

import math
import os
import sys
from typing import Any

import bpy
from mathutils import Vector

SIZE = 480


def add(name: str, data: Any) -> Any:
    made = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(made)
    return made


def add_fog(path: str) -> Any:
    """Scaled to a longest side of 1, round the origin."""
    volume = bpy.data.volumes.new("fog")
    volume.filepath = os.path.abspath(path)
    if not volume.grids.load():
        raise OSError(f"{path}: {volume.grids.error_message}")
    if "density" not in volume.grids:
        raise ValueError(f"{path} has no grid named density; write it with --fog")

    material = bpy.data.materials.new("fog")
    material.use_nodes = True
    nodes = material.node_tree.nodes
    nodes.remove(nodes["Principled BSDF"])
    shader = nodes.new("ShaderNodeVolumePrincipled")
    shader.inputs["Density"].default_value = 25
    shader.inputs["Color"].default_value = (0.85, 0.9, 1, 1)
    if "flame" in volume.grids:
        flame = nodes.new("ShaderNodeAttribute")
        flame.attribute_name = "flame"
        shader.inputs["Emission Color"].default_value = (60, 20, 3, 1)
        material.node_tree.links.new(flame.outputs["Fac"], shader.inputs["Emission Strength"])
    material.node_tree.links.new(shader.outputs["Volume"], nodes["Material Output"].inputs["Volume"])
    volume.materials.append(material)
    volume.render.space = "WORLD"

    fog = add("fog", volume)
    bpy.context.view_layer.update()
    low, high = Vector(fog.bound_box[0]), Vector(fog.bound_box[6])
    scale = 1 / max(high - low)
    fog.scale = (scale, scale, scale)
    fog.location = -scale * (low + high) / 2
    return fog


def render(source: str, picture: str) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    fog = add_fog(source)

    scene.camera = add("camera", bpy.data.cameras.new("camera"))
    scene.camera.location = Vector((1.3, -1.9, 1.2))
    scene.camera.rotation_euler = scene.camera.location.to_track_quat("Z", "Y").to_euler()
    sun = add("sun", bpy.data.lights.new("sun", "SUN"))
    sun.data.energy = 7
    sun.rotation_euler = (math.radians(45), 0, math.radians(70))

    scene.render.engine = "CYCLES"
    scene.cycles.samples = 24
    scene.cycles.volume_bounces = 3
    scene.cycles.use_denoising = False  # Debian's build has no denoiser.
    # A PNG cannot hold light where its alpha is zero.
    scene.render.film_transparent = "flame" not in fog.data.grids
    scene.render.resolution_x = scene.render.resolution_y = SIZE
    scene.render.filepath = os.path.abspath(picture)
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    render(*sys.argv[sys.argv.index("--") + 1 :])
