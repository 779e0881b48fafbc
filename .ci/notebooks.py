"""Executes every notebook. With --write, it also saves their outputs."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, record_timing=False).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    noise = [output.text for output in outputs if output.get("name") == "stderr"]
    if noise:
        sys.exit(f"{path.name} printed warnings: {noise}")
    if "--write" in sys.argv:
        nbformat.write(notebook, path)
    print(path.name, "ran")
