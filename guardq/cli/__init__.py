"""The command line, with one module for each command.

Other packages add commands through the entry-point group `guardq.commands`, built from `options` and `output`.
"""

from guardq.cli._main import main

__all__ = ["main", "options", "output"]
