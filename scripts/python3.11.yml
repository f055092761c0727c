# The wheel's module for Python 3.11 is built against this.
channels: [conda-forge, nodefaults]
dependencies: [python 3.11.*, pip]
