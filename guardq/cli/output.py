"""Results go to stdout or a file; progress goes to stderr."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

from guardq.display.tables import JSON_VERSION, text_table
from guardq.model.chains import OF_THE_LEVEL, ChainModel
from guardq.support.errors import InputError
from guardq.support.files import require_writable, write_atomically

_PLOT_ENDINGS = (".png", ".svg", ".pdf")
_PATIENCE = 0.5  # seconds before a bar appears
_ONE_BAR = Lock()


def emit(text: str, path: Path | None = None) -> None:
    content = text.rstrip("\n") + "\n"
    if path is not None:
        write_atomically(path, content)
        return
    try:
        sys.stdout.write(content)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        if isinstance(error, BrokenPipeError):
            raise SystemExit(141) from None
        raise InputError(f"cannot write the output ({error.strerror}): send it elsewhere") from error


def resolve_format(path: Path | None, asked: str | None) -> str | None:
    """The format that --format or the ending of --output names, checked before any work is done."""
    if path is None:
        return asked
    require_writable(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".tsv", ".parquet", *_PLOT_ENDINGS):
        raise InputError(f"cannot write {path} in that format: end the name in .csv or .json")
    ending = {".csv": "csv", ".json": "json"}.get(path.suffix.lower())
    if ending and asked and ending != asked:
        raise InputError(f"--format {asked} and --output {path} contradict each other: give one")
    return asked or ending


def require_plot_path(path: Path | None, other_flag: str = "", other: Path | None = None) -> None:
    """Checked before any work is done. `other` is a further file that the command writes."""
    if path is None:
        return
    if path.suffix.lower() not in _PLOT_ENDINGS:
        raise InputError(f"cannot draw a plot as {path}: end the name in one of {', '.join(_PLOT_ENDINGS)}")
    require_writable(path)
    if other is not None and other.resolve() == path.resolve():
        raise InputError(f"--plot and {other_flag} both name {path}: give two files")


def emit_plot(draw: Callable[[], Any], path: Path | None) -> None:
    if path is not None:
        from guardq.display.plots import save  # Matplotlib is imported on first use

        save(draw(), path)


def emit_json(document: Mapping[str, object]) -> None:
    emit(json.dumps({"format_version": JSON_VERSION, **document}, indent=2, allow_nan=False))


def as_texts(value: object, form: str = "g") -> Any:
    """The same nest of dicts and sequences, with each number as text."""
    if isinstance(value, dict):
        return {str(key): as_texts(part, form) for key, part in value.items()}
    return [as_texts(part, form) for part in value] if isinstance(value, Iterable) else format(value, form)


def chain_text(model: ChainModel, results: Mapping[str, Any]) -> str:
    """The results for a chain as tables, from the texts that JSON would have."""
    chain, by_phase = model.chain, (results[name].values() for name in ("phase_probabilities", "phase_mean_levels"))
    means = {name: results[name] for name in OF_THE_LEVEL} | results["measures"]
    blocks = [
        f"A chain of {chain}, with {model}" if model.values else f"A chain of {chain}",
        text_table(("phase", "probability", "E[n; phase]"), zip(chain.phases, *by_phase, strict=True)),
        text_table(("measure", "value"), means.items()),
    ]
    if "level_distribution" in results:
        blocks.append(text_table(("level", "probability"), enumerate(results["level_distribution"])))
    if "joint" in results:
        rows = ((n, *entry) for n, row in enumerate(results["joint"]) for entry in zip(chain.phases, row, strict=True))
        blocks.append(text_table(("level", "phase", "probability"), rows))
    return "\n\n".join(blocks)


def tell(message: str) -> None:
    print(message, file=sys.stderr)


_tell_once = cache(tell)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar for the outermost long loop, or a message once, if stderr is a terminal."""
    if not total and sys.stderr.isatty():
        _tell_once(label)
    if not total or not sys.stderr.isatty() or not _ONE_BAR.acquire(blocking=False):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with ExitStack() as cleanup:
        cleanup.callback(_ONE_BAR.release)
        bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
        task, show_at = bar.add_task(label, total=total), time.monotonic() + _PATIENCE

        def advance() -> None:
            bar.advance(task)
            if not bar.live.is_started and time.monotonic() > show_at:
                cleanup.enter_context(bar)

        yield advance
