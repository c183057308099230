"""Plumbing that knows nothing of queues. Import a module by name, so that none loads what it does not need."""
