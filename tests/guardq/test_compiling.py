"""When the kernels are compiled, that it changes no result, and that guardq does without a Numba that has changed."""

import math
import os
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from support import SMALL_CELL

import guardq
from guardq.solver import SOLVER_KERNELS
from guardq.support import compiled, lanes
from verification.references.examples import VARIANTS, at_load
from verification.references.seeded import seeded_models

MIX = "--fresh-per-handover 24 --retrial-rate 1"
RUN = "import sys, guardq.cli\ntry: guardq.cli.main()\nfinally: print('numba' in sys.modules)"
EAGER = "import guardq.support.compiled as compiled; compiled.COMPILING = 0\n"


@pytest.fixture
def python(tmp_path):
    """Run a program in a process that has no compiled code."""

    def python(program, line="", **options):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        done = subprocess.run([sys.executable, "-c", program, *line.split()], env=environment, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done

    return python


@pytest.mark.parametrize(
    "line",
    [
        f"solve --channels 100 --load 0.9 {MIX} --guards 2",
        f"solve {SMALL_CELL} --distributions --within 1",
        f"sweep --channels 2:12 --load 0.7 {MIX}",
        f"reference --channels 30 --load 0.7 {MIX} --rate-rows 1",
    ],
)
def test_a_small_job_does_not_even_import_the_compiler(python, line):
    assert python(RUN, line).stdout.endswith("False\n")


def test_a_long_loop_of_small_solves_is_compiled_and_gives_one_result(python):
    program = """
import sys, guardq
model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
loop = [(guardq.solve(model).mean_orbit, "numba" in sys.modules) for _ in range(200)]
print(max(loop)[0] / min(loop)[0] < 1 + 1e-14, loop[5][1], loop[-1][1])
"""
    assert python(program).stdout == "True False True\n"


def test_a_terminal_is_told_of_compiling_and_cached_code_is_taken_sooner(python):
    def on_a_terminal(line):
        ours, theirs = os.openpty()
        printed = python(RUN, line, stderr=theirs).stdout
        os.write(theirs, b".")
        told = os.read(ours, 65536).count(b"Compiling")
        os.close(ours), os.close(theirs)
        return printed.endswith("True\n"), told

    middling, large = (f"solve --channels 300 --load {load} {MIX}" for load in (0.9, 0.999))
    assert on_a_terminal(middling) == (False, 0)
    assert on_a_terminal(large) == (True, 1)
    assert on_a_terminal(middling) == (True, 0)


def test_jobs_that_lie_ahead_count(tmp_path):
    kernels, work = compiled.Kernels(tmp_path), compiled.COMPILING / 10
    assert not kernels.expect(work)
    with compiled.jobs_ahead(20):
        assert kernels.expect(work)
    assert kernels.expect(0)


def test_a_multiply_add_in_plain_python_is_rounded_once():
    draw = random.Random(2)
    for _ in range(5000):
        x, y = (draw.random() * 10.0 ** draw.choice([0, 0, 3, -160, 150, -300]) for _ in range(2))
        term = draw.choice([0, 1, 1e-17, -1]) * x * y * draw.choice([1, draw.random()])
        assert lanes.fused(x, y, term) == float(Fraction(x) * Fraction(y) + Fraction(term))
    assert lanes.fused(1e200, 1e200, 1.0) == math.inf
    assert math.isnan(lanes.fused(0.0, math.inf, 1.0))


def outputs(model):
    try:
        solution = guardq.solve(model)
    except guardq.LimitError as error:
        return str(error)
    logarithms = [solution.log10(name) for name in guardq.MEASURES]
    return repr(solution), logarithms, solution.joint().tolist(), guardq.rate_rows(model, 3).tolist()


def test_plain_python_gives_the_very_bits_of_the_compiled_kernels():
    features = np._core._multiarray_umath.__cpu_features__
    if not (features.get("FMA3") or features.get("ASIMD")):
        pytest.skip("this processor has no fused multiply-add")
    for model in [*VARIANTS, at_load(600, "0.01"), *seeded_models(26, 40, 60, 1500, 14)]:
        with SOLVER_KERNELS.forced(compiled=False):
            plain = outputs(model)
        with SOLVER_KERNELS.forced(compiled=True):
            assert plain == outputs(model)


CHANGES = {
    "no FunctionCache": ("import numba.core.caching as caching; del caching.FunctionCache", "cache"),
    "no _cache": ("numba.njit = lambda **options: lambda function: function", "cache"),
    "no _nrt": ("import numba.core.cpu as cpu; del cpu._options_mixin._nrt", "compiler"),
    "a builder has gone": ("import llvmlite.ir; del llvmlite.ir.IRBuilder.extract_element", "compiler"),
    "a builder has changed": ("import llvmlite.ir; llvmlite.ir.IRBuilder.insert_element = lambda self: 0", "compiler"),
    "no Numba": ("import sys; sys.modules['numba'] = None", "compiler"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_numba_that_has_changed_costs_one_warning_and_no_result(python, run, change):
    program, part = CHANGES[change]
    line = f"solve {SMALL_CELL}" if part == "cache" else f"reference {SMALL_CELL} --rate-rows 2"
    its_own_imports = "import numba; numba.njit(lambda: 0)()"  # a new Numba would agree with itself
    done = python(f"{its_own_imports}; {program}\n{EAGER}{RUN}", line)
    assert done.stdout == run(line).out + "True\n"
    (warning,) = done.stderr.splitlines()
    assert warning.startswith(f"guardq: warning: Numba's {part} does not work as expected")


@pytest.mark.parametrize("kernel", ["_rounded_passage._climb", "_sojourn._descend"])
def test_a_proof_whose_kernel_alone_cannot_be_compiled_is_made_without_it(run, kernel):
    line = f"reference {SMALL_CELL} --rate-rows 2"
    program = f"from guardq.precise.proof import _rounded_passage, _sojourn; {kernel}.dispatcher = None\n{EAGER}{RUN}"
    done = subprocess.run([sys.executable, "-c", program, *line.split()], capture_output=True, text=True)
    assert done.stdout == run(line).out + "True\n"
    assert len(done.stderr.splitlines()) == 1
