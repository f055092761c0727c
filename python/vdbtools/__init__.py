"""Volumetric tools on OpenVDB.

Each operator of the command line is a function of the same name, with its options as keywords:

    import vdbtools

    solid = vdbtools.reconstruct(points, resolution=256)
    hollow = vdbtools.shell(solid, thickness=2)
    hollow.save("hollow.vdb", "hollow.stl")
"""

from . import _core
from ._arrays import Image as Image
from ._arrays import Mesh as Mesh
from ._arrays import Points as Points
from ._calls import load as load
from ._errors import BadInput as BadInput
from ._errors import EmptyResult as EmptyResult
from ._errors import Error as Error
from ._errors import InvalidArgument as InvalidArgument
from ._errors import IoError as IoError
from ._errors import NoSuchFile as NoSuchFile
from ._errors import NotPermitted as NotPermitted
from ._errors import ShapeWarning as ShapeWarning
from ._errors import TooLarge as TooLarge
from ._grid import Grid as Grid
from ._scene import Scene as Scene
from ._shape import Picture as Picture
from ._shape import Print as Print
from ._shape import Shape as Shape
from .operators import *  # noqa: F403

__version__ = _core.version()
