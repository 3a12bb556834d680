"""Which code this is. All nodes of a run must have the same, and so must the two ends of a snapshot."""

import functools
import hashlib
from importlib.metadata import version
from pathlib import Path

SEARCH_FOLDERS = ("conf", "engine", "manager", "operators", "problems")
NUMERICAL_LIBRARIES = ("numba", "numpy", "highspy")


@functools.cache
def identity() -> str:
    """The version, with a hash of the sources, since two clones may share a version."""
    digest, root = hashlib.sha256(), Path(__file__).parent.parent
    for source in sorted(source for folder in SEARCH_FOLDERS for source in (root / folder).rglob("*.py")):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('equiroute')}+{digest.hexdigest()[:12]}"


@functools.cache
def search_identity() -> str:
    return " ".join([identity(), *(f"{name}={version(name)}" for name in NUMERICAL_LIBRARIES)])
