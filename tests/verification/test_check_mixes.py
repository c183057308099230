"""Right tables in seeded mixes of layouts and number formats. None may fail, and with one cell spoilt none may pass."""

import csv
import io
import random
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

import openpyxl
import pytest
from scipy.optimize import brentq

from guardq import Chain, InputError, Move
from guardq.model.chains import read_chain

ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "cp1252")
TITLES = ("Table 2", "Results, version 3", "# made on 2024-03-01", "Blocking by channels and guards", "At a 2% target")


def erlang_b(channels, traffic):
    blocking = 1.0
    for count in range(1, channels + 1):
        blocking = traffic * blocking / (count + traffic * blocking)
    return blocking


@cache
def capacity(channels, target):
    return brentq(lambda traffic: erlang_b(channels, traffic) - target, 1e-3, 1e3, xtol=1e-13)


class Number:
    """A value and the way that it is shown, as text or in a workbook."""

    def __init__(self, value, style, unit=""):
        self.value, self.style, self.unit = value, style, unit

    def text(self, mark):
        text = format(self.value, {"fixed": ".6f", "exponent": ".4e", "percent": ".4%", "plain": "g"}[self.style])
        return text.replace(".", mark) + self.unit

    @property
    def number_format(self):
        return {"fixed": "#,##0.000000", "exponent": "0.0000E+00", "percent": "0.0000%", "plain": "General"}[self.style]


class Mix:
    """A table of Erlang B. `spoilt` multiplies one of its results by 1.5."""

    def __init__(self, seed, spoilt):
        self.draw = draw = random.Random(seed)
        self.spoilt, self.results = spoilt, 0
        self.options, self.above, self.rows = ["--set", "orbit_capacity=0"], [], []
        self.style = draw.choice(["fixed", "exponent", "percent"])
        self.channels = draw.sample(range(3, 8), draw.randint(2, 3))
        self.traffics = draw.sample([2, 2.5, 3.75, 6], 2)
        self.service = draw.choice([1, 1, 4])
        self.unit = draw.choice(["", "", " E"])
        self.wrong_place = draw.randrange(4)
        self.above += draw.sample(TITLES, draw.randint(0, 1))
        self.state("guards", 0)
        if self.service != 1:
            self.state("service_rate", self.service)
        draw.choice([self.long, self.long, self.grid, self.capacities, self.intervals, self.replications])()

    def state(self, name, value):
        if self.draw.random() < 0.5:
            self.options += ["--set", f"{name}={value}"]
        else:
            self.above.append(self.draw.choice(["{} = {}", "# {}={}", "{}: {}"]).format(self.heading(name), value))

    def heading(self, name):
        return self.draw.choice([name, name.upper(), name.replace("_", " ").title()])

    def result(self, value):
        self.results += 1
        return value * 1.5 if self.spoilt and self.results == self.wrong_place + 1 else value

    def rate(self, traffic):
        return Number(traffic if self.unit else traffic * self.service, "plain", self.unit)

    def long(self):
        draw, in_percent = self.draw, self.draw.random() < 0.3
        self.options.append("--as-printed")
        header = [draw.choice(["channels", "servers", "c"]), self.heading("fresh_rate"), self.heading("fresh_blocking")]
        header[2] += draw.choice([" (%)", " [%]", " in %"]) if in_percent else ""
        scale, ditto = 100 if in_percent and self.style != "percent" else 1, draw.choice([None, None, "", '"'])
        for channels in self.channels:
            for at, traffic in enumerate(self.traffics):
                first = channels if ditto is None or not at else ditto
                self.rows.append(
                    [first, self.rate(traffic), Number(scale * self.result(erlang_b(channels, traffic)), self.style)]
                )
        if draw.random() < 0.3:
            self.rows.append(["Total", 17, 0.9])
        if draw.random() < 0.3:
            header, self.rows = [*header, draw.choice(["", "note"])], [[*row, "checked"] for row in self.rows]
        self.rows.insert(0, header)

    def grid(self):
        self.options += ["--as-printed", "--across", "fresh_rate", "--cells", "fresh_blocking"]
        self.rows.append([self.heading("channels"), *map(self.rate, self.traffics)])
        for channels in self.channels:
            self.rows.append(
                [channels, *(Number(self.result(erlang_b(channels, a)), self.style) for a in self.traffics)]
            )

    def capacities(self):
        self.options += [
            "--as-printed",
            "--across",
            "fresh_blocking",
            "--cells",
            "fresh_rate",
            "--solved-for",
            "fresh_rate",
        ]
        targets, scale = (0.01, 0.05), 1 if self.unit else self.service
        self.rows.append([self.heading("channels"), *(Number(target, self.style) for target in targets)])
        for channels in self.channels:
            self.rows.append(
                [channels, *(Number(scale * self.result(capacity(channels, b)), "fixed", self.unit) for b in targets)]
            )

    def intervals(self):
        way = self.draw.choice(["sign", "brackets", "columns", "two rows"])
        self.options += ["--simulated", *(["--confidence", "95%"] if way != "two rows" else [])]
        extra = {"columns": ["ci_low", "ci_high"], "two rows": ["fresh_blocking"]}.get(way, [])
        self.rows.append(["channels", "fresh_rate", "fresh_blocking", *extra])
        if way == "two rows":
            self.rows.append(["", "", "mean", "sem"])
        for channels in self.channels:
            for traffic in self.traffics:
                true = erlang_b(channels, traffic)
                middle, half = self.result(true * self.draw.uniform(0.99, 1.01)), true / 50
                value, width, low, high = (Number(x, self.style) for x in (middle, half, middle - half, middle + half))
                cells = {"sign": [(value, " ± ", width)], "brackets": [("[", low, "; ", high, "]")]}
                cells |= {"columns": [value, low, high], "two rows": [value, width]}
                self.rows.append([channels, self.rate(traffic), *cells[way]])

    def replications(self):
        self.options.append("--simulated")
        self.rows.append(["channels", "fresh_rate", self.draw.choice(["seed", "run"]), "fresh_blocking"])
        for channels in self.channels:
            for run, factor in enumerate((0.99, 1.004, 1.012, 0.997, 0.993)):
                value = Number(self.result(factor * erlang_b(channels, self.traffics[0])), self.style)
                self.rows.append([channels, self.rate(self.traffics[0]), run, value])


def saved(above, rows, draw):
    """The same table as one of several programs would write it."""
    form = draw.choice([",", ";", "\t", "|", "markdown", "latex", "workbook"])
    mark = draw.choice(".,") if form == ";" else "."

    def text(cell):
        return (
            "".join(map(text, cell))
            if isinstance(cell, tuple)
            else cell.text(mark)
            if isinstance(cell, Number)
            else str(cell)
        )

    if form == "workbook":
        book = openpyxl.Workbook()
        for at, row in enumerate([*([line] for line in above), *rows], 1):
            for place, cell in enumerate(row, 1):
                if isinstance(cell, Number) and not cell.unit:
                    book.active.cell(at, place, cell.value).number_format = cell.number_format
                else:
                    book.active.cell(at, place, cell if isinstance(cell, int) else text(cell) or None)
        book.save(file := io.BytesIO())
        return file.getvalue()
    cells = [[*map(text, row)] for row in rows]
    if form == "markdown":
        lines = [f"| {' | '.join(row)} |" for row in cells]
        content = "\n".join([*above, "", lines[0], "|---" * len(cells[0]) + "|", *lines[1:]])
    elif form == "latex":
        body = "".join(" & ".join(row) + " \\\\\n" for row in cells)
        content = (
            "\n".join([*above, r"\begin{tabular}{lll}", body, r"\end{tabular}"])
            .replace("%", r"\%")
            .replace("±", r"$\pm$")
        )
    else:
        csv.writer(file := io.StringIO(), delimiter=form, lineterminator="\n").writerows(cells)
        content = "\n".join([*above, file.getvalue()])
    return content.replace("\n", draw.choice(["\n", "\r\n"])).encode(draw.choice(ENCODINGS))


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_right_table_fails_and_no_spoilt_one_passes(run, first):
    statuses = Counter()
    for seed in range(first, first + 100):
        for spoilt in (False, True):
            mix = Mix(seed, spoilt)
            Path("results").write_bytes(content := saved(mix.above, mix.rows, mix.draw))
            outcome = run(["check", "results", *mix.options])
            assert outcome.status in ((1, 2) if spoilt else (0, 2)), (seed, mix.options, content, outcome)
            statuses[spoilt, outcome.status] += 1
    assert min(statuses[False, 0], statuses[True, 1]) >= 95, statuses


MOVES = [
    Move("idle", "busy", 0, "0.4"),
    Move("idle", "busy", -1, 0, "1.25"),
    Move("busy", "busy", 1, "0.4", 0, 0, 30),
    Move("busy", "idle", 0, "1500.5"),
]


def test_moves_that_are_saved_again_are_never_misread(tmp_path):
    refused = 0
    for draw in map(random.Random, range(300)):
        header = [draw.choice([name, name.upper(), name.replace("_", " ").title()]) for name in vars(MOVES[0])]
        cells = (
            [
                Number(float(x), "plain") if isinstance(x, Fraction) else "" if x is None else x
                for x in vars(move).values()
            ]
            for move in MOVES
        )
        (path := tmp_path / "moves").write_bytes(saved(draw.sample(TITLES, draw.randint(0, 2)), [header, *cells], draw))
        try:
            assert read_chain(path) == Chain(MOVES)
        except InputError:
            refused += 1
    assert refused == 0
