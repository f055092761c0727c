"""Writes a bracket of bent sheet metal as STEP, in millimetres, with Gmsh's CAD kernel.

python3 examples/make_step.py bracket.step
"""

import math
import sys

import gmsh

THICKNESS, BEND, WIDTH = 2, 6, 50


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    cad = gmsh.model.occ
    section = [(2, cad.addRectangle(0, -WIDTH / 2, BEND, THICKNESS, WIDTH))]
    bend = cad.revolve(section, BEND, 0, BEND, 0, 1, 0, -math.pi / 2)
    foot = cad.addBox(BEND, -WIDTH / 2, 0, 74, WIDTH, THICKNESS)
    back = cad.addBox(0, -WIDTH / 2, BEND, THICKNESS, WIDTH, 50)
    sheet, _ = cad.fuse([part for part in bend if part[0] == 3], [(3, foot), (3, back)])
    holes = [cad.addCylinder(-1, y, 44, 4, 0, 0, 3.5) for y in (-14, 14)]
    holes.append(cad.addCylinder(52, 0, -1, 0, 0, 4, 12))
    cad.cut(sheet, [(3, hole) for hole in holes])
    cad.synchronize()
    gmsh.write(sys.argv[1])


if __name__ == "__main__":
    main()
