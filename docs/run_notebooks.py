"""Run the notebooks named on the command line, or all, and store them with their outputs."""

import base64
import io
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"


def shrink(png: str) -> str:
    """The figure with a palette, at about a third of the size."""
    smaller, figure = io.BytesIO(), Image.open(io.BytesIO(base64.b64decode(png)))
    figure.convert("RGB").quantize(128).save(smaller, "PNG", optimize=True)
    return base64.b64encode(smaller.getvalue()).decode()


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=900, record_timing=False).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        # Whether a kernel was cached says nothing to a reader.
        cell.outputs = [
            out for out in cell.outputs if not out.get("text", "").startswith("Compiling")
        ]
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink(output.data["image/png"])
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in [FOLDER / f"{name}.ipynb" for name in sys.argv[1:]] or sorted(
        FOLDER.glob("*.ipynb")
    ):
        print(path.name, flush=True)
        run(path)
