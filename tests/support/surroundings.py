"""Where the tests find the sources and the program, and how long they wait for it."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROGRAM = Path(os.environ.get("VDBTOOLS", ROOT / "build/bin/vdbtools"))
SANITIZED = "ASAN_OPTIONS" in os.environ


def patience(seconds):
    """When a process counts as hung. The sanitizers are some 15 times slower."""
    return 1800 if SANITIZED else seconds
