"""Figures and their files. They never touch pyplot, so no window or global state is involved."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from guardq.support.files import write_atomically


class Plot(Figure):
    """A figure that Jupyter can show without pyplot."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), dpi=110, layout="constrained")

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def rendered(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, metadata={"Software": None} if kind == "png" else None)
    return image.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_atomically(path, rendered(figure, path.suffix[1:].lower()))
