#!python
"""The wheel's `vdbtools`. The program itself lies in the package, from where it finds its libraries."""

import os
import sys
from importlib.machinery import PathFinder

package = PathFinder.find_spec("vdbtools")
if package is None or package.origin is None:
    sys.exit(f"vdbtools: {sys.executable} does not find the package vdbtools; install the wheel again")
os.execv(os.path.join(os.path.dirname(package.origin), "vdbtools"), sys.argv)
