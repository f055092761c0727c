# vdbtools run examples/recipe.yaml --set wall=1.5
version: 1

variables:
  wall: 1
  out: cups

frames: 1-3

steps:
  # These four stay a scene, so the wall and the cut are exact.
  body:
    operator: csg
    input: {type: cylinder, radius: 10, height: 24}
  hollow:
    operator: shell
    input: body
    thickness: $wall
  cup:
    operator: clip
    input: hollow
    plane: [0, 0, 8, 0, 0, 1]
  tilted:
    operator: transform
    input: cup
    rotate: ["${frame}0", 0, 0]

  voxels:
    operator: convert
    input: tilted
    voxel-size: 0.25
    fog: true
    output:
      - $out/cup.${frame:4}.vdb
      - $out/cup.${frame:4}.png
