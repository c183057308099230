"""Run each notebook from top to bottom. With --write, also store its new outputs."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from guardq.support.files import write_atomically

for path in sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=300, record_timing=False).execute(cwd=folder)
    if "--write" in sys.argv:
        write_atomically(path, nbformat.writes(notebook) + "\n")
    print(f"{path.name} ran")
