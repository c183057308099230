"""The command line, with one module for each command.

Other packages add commands through the entry-point group `guardq.commands`, built from `options` and `output`.
A command is a function for Typer, and may name its own `command_class`.
"""

from guardq.cli._main import main
