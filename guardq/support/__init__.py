"""Plumbing that knows nothing of queues. Import a module by name, so that none loads what it does not need."""

__all__ = [
    "arithmetic",
    "compiled",
    "errors",
    "files",
    "lanes",
    "lazy",
    "limits",
    "multiprecision",
    "numbers",
    "progress",
    "workers",
]
