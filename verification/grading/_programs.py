"""A solver that is a program in any language. docs/checking.md describes the exchange."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from guardq import InputError, Model
from guardq.display.tables import csv_table
from guardq.model import FIELDS
from guardq.support.errors import quoted
from guardq.support.numbers import exact
from verification.grading._arrays import gathered
from verification.grading._callables import Answer, past_the_limit
from verification.reading import Naming, parameter_text, read_results

_ECHOED = Fraction(1, 1000)  # a program may round the parameters that it repeats


class Program:
    """It gets all models at once. If that run fails it gets each alone, so that the blame is exact."""

    def __init__(self, command: str, naming: Naming, timeout: float | None) -> None:
        try:
            self._words = shlex.split(command)
        except ValueError as error:
            raise InputError(f"the command {quoted(command)} cannot be split into words ({error}): mend it") from None
        if shell := [word for word in self._words if word in ("|", "<", ">", ">>", "&&", "||", ";")]:
            raise InputError(
                f"the command has {shell[0]!r}, but no shell runs it: use {{input}} and {{output}}, or a script"
            )
        if not self._words or not shutil.which(self._words[0]):
            raise InputError(
                f"the command {quoted(command)} names no program that can be run: give one, such as ./solver"
            )
        self._naming, self._timeout = naming, timeout

    def __call__(self, models: Sequence[Model]) -> Iterator[Answer]:
        answers = self._run(models)
        if not isinstance(answers, str):
            yield from answers
        elif len(models) == 1:
            yield answers
        else:
            print(f"guardq: on all models at once, {answers}. Each now gets a run of its own.", file=sys.stderr)
            for model in models:
                yield from self([model])

    def _run(self, models: Sequence[Model]) -> list[Answer] | str:
        with tempfile.TemporaryDirectory() as folder:
            given, printed, written = (Path(folder, name) for name in ("models.csv", "stdout", "results.csv"))
            given.write_text(csv_table(FIELDS, map(_numbers, models)), encoding="ascii")
            words = [word.replace("{input}", str(given)).replace("{output}", str(written)) for word in self._words]
            results = written if any("{output}" in word for word in self._words) else printed
            try:
                if failure := self._execute(words, given, printed, shows_output=results == written):
                    return failure
            except KeyboardInterrupt as interrupt:
                rows = results.read_bytes().count(b"\n") - 1 if results.exists() else 0
                model = models[min(max(rows, 0), len(models) - 1)]
                interrupt.add_note(f"stopped before the program had written its row for the model {model}")
                raise
            try:
                return self._answers(results, models)
            except InputError as error:
                return f"its output cannot be read: {str(error).replace(str(results), 'it')}"

    def _execute(self, words: list[str], given: Path, printed: Path, *, shows_output: bool) -> str:
        """Why it failed, or nothing. What it says goes to stderr."""
        with given.open("rb") as stdin, printed.open("wb") as stdout, tempfile.TemporaryFile() as stderr:
            streams = {"stdin": stdin, "stdout": stderr if shows_output else stdout, "stderr": stderr}
            try:
                process = subprocess.Popen(words, **streams, start_new_session=True)  # type: ignore[call-overload]
            except OSError as error:
                raise InputError(
                    f"cannot run {quoted(words[0])} ({error.strerror}): name its interpreter too"
                ) from error
            try:
                status = process.wait(self._timeout)
            except subprocess.TimeoutExpired:
                return past_the_limit(self._timeout)
            finally:
                with suppress(ProcessLookupError):  # with all that it has started
                    os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
                process.wait()
            stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - 10_000))
            said = stderr.read().decode(errors="replace")
        sys.stderr.write(said)
        last = [line.strip()[:300] for line in said.splitlines() if line.strip()][-1:]
        return f"the program ended with status {status}{''.join(f': {line!r}' for line in last)}" if status else ""

    def _answers(self, results: Path, models: Sequence[Model]) -> list[Answer]:
        records = gathered(read_results(results, self._naming).records)
        if len(records) != len(models):
            raise InputError(f"it has {len(records)} rows for {len(models)} models: write one for each, in order")
        answers: list[Answer] = []
        for (where, cells, _), model in zip(records, models, strict=True):
            for name in filter(cells.get, FIELDS[:6] if len(models) > 1 else ()):
                true = getattr(model, name)
                if abs(exact(parameter_text(name, cells[name]), name) - true) > _ECHOED * max(1, true):
                    raise InputError(f"{where} has {name} {cells[name]} for {float(true):g}: keep the models' order")
            answers.append(cells)
        return answers


def _numbers(model: Model) -> list[object]:
    """Every field as a number, so that the plainest parser will do."""
    values = (getattr(model, name) for name in FIELDS)
    return ["inf" if value is None else int(value) if isinstance(value, bool) else value for value in values]
