"""The text that Octave's `save` writes by default."""

import re

from guardq.support.errors import InputError
from guardq.tables._documents import Json

_NUMERIC = {"scalar", "matrix", "bool", "range"}


def octave_variables(text: str) -> dict[str, Json]:
    """Empty if the text is not of that kind. The fields of a structure count as variables."""
    _, *parts = re.split(r"(?m)^# name: (.*?)\r?\n# type: (.*?)\r?$", text)
    variables: dict[str, Json] = {}
    for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        rows = [line.split() for line in body.splitlines() if line.strip() and not line.startswith("#")]
        shape = kind.replace("_", " ").split()[-1:]
        if kind == "scalar struct":
            continue
        if name in variables or kind in ("struct", "cell"):
            raise InputError(f"the variable {name!r} is a cell or a structure array, or stands twice: save with '-v7'")
        if not _NUMERIC.issuperset(shape) or not rows or "# ndims" in body:
            variables[name] = " ".join(rows[-1]) if rows and "string" in kind else _flat(rows[1:])
        else:
            variables[name] = _range(name, rows[0]) if shape == ["range"] else _flat(rows)
    return variables


def _flat(rows: list[list[str]]) -> Json:
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        return [cell for row in rows for cell in row]
    return [[*row] for row in rows]


def _range(name: str, ends: list[str]) -> Json:
    try:
        base, limit, increment = map(float, ends[:3])
        count = int((limit - base) / increment + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 0 < count <= 10**6:
        raise InputError(f"the range {name!r} cannot be read: save it as a matrix, such as [1:5]")
    return [f"{base + step * increment:.15g}" for step in range(count)]
