"""This package's commands. Each imports its machinery only when it runs."""

__all__: list[str] = []  # `guardq` finds the commands by their entry points
