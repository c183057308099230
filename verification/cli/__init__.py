"""This package's commands. Each imports its machinery only when it runs."""
