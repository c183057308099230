"""An HTML page that needs no network, script or font."""

import base64
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from guardq.display.plots import rendered


def document(title: str, body: str) -> str:
    style = files("verification.report").joinpath("style.css").read_text(encoding="utf-8")
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>guardq: {title.lower()}</title>'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{style}</style></head><body>'
        f"<h1>{title}</h1>{body}</body></html>\n"
    )


def image(kind: str, data: bytes, text: str) -> str:
    return f'<img alt="{escape(text)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def figure(drawing: Figure, caption: str) -> str:
    return (
        f"<figure>{image('png', rendered(drawing, 'png'), caption)}<figcaption>{escape(caption)}</figcaption></figure>"
    )
