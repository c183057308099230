"""Grading other people's results: from a file in any language, or from a Python callable."""
