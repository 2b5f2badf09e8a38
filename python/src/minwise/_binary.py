"""Finds the minwise command."""

import os
import sys
from typing import NoReturn

from ._errors import Error


def binary() -> str:
    """Returns the command that this package carries, or the one that MINWISE_BINARY names."""
    path = os.environ.get("MINWISE_BINARY") or os.path.join(os.path.dirname(os.path.abspath(__file__)), "bin", "minwise")
    if not os.path.isfile(path):
        raise Error(f"{path} does not exist: install this package with pip, or name the command in MINWISE_BINARY")
    if not os.access(path, os.X_OK):
        # Python's zipfile, with which clusters unpack packages, drops the mode.
        os.chmod(path, 0o755)
    return path


def main() -> NoReturn:
    """Replaces this process with the command."""
    path = binary()
    os.execv(path, [path, *sys.argv[1:]])
