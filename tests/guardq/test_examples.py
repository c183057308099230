"""The worked models, against closed forms from the literature and against LINE."""

from fractions import Fraction

import pytest
from support import assert_close

import guardq
from guardq import examples
from guardq.precise import chain_reference

ARRIVAL, RETRIAL = Fraction(3, 10), Fraction(7, 4)


def single_server(first, second, size=1, pairs=0):
    """The mean orbit of the M/G/1 retrial queue with batches (Falin and Templeton, *Retrial Queues*, 1997).

    The arguments are two moments of the service time, and E[X] and E[X(X − 1)] of a batch.
    """
    load = ARRIVAL * size * first
    queueing = ((ARRIVAL * size) ** 2 * second + load * pairs / size) / (2 * (1 - load))
    return queueing + ARRIVAL * (load + size - 1) / (RETRIAL * (1 - load))


CLOSED_FORMS = {
    # Fayolle, "A simple telephone exchange with delayed feedbacks", 1986.
    "constant_retrials": ({}, ARRIVAL**2 * (1 + ARRIVAL + RETRIAL) / (RETRIAL - ARRIVAL * (ARRIVAL + RETRIAL))),
    "erlang_service": ({"stages": 7}, single_server(1, Fraction(8, 7))),
    "batches": ({"largest": 4}, single_server(1, 2, Fraction(5, 2), 5)),
    # Repairs lengthen the service (Wang, Cao and Li, Queueing Systems 38, 2001).
    "unreliable_server": ({"failure": 2, "repair": 4}, single_server(Fraction(3, 2), Fraction(9, 2) + Fraction(1, 4))),
}
# The mean level at the defaults, by ctmc_solve of LINE 3.0.8. benchmarks/chains.py computes them again.
LINE = {
    "catastrophes": 8.46562553273,
    "collisions": 3.2,
    "finite_sources": 1.22439361793,
    "fractional_guard": 0.768863526466,
    "map_ph": 2.96936311373,
    "queued_handovers": 2.17593848427,
    "two_holding_times": 1.27875577649,
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_against_a_closed_form(name):
    others, mean = CLOSED_FORMS[name]
    chain = getattr(examples, name)(arrival=ARRIVAL, retrial=RETRIAL, **others)
    assert_close(chain_reference(chain, 25).mean_level, mean, 1e-24)


@pytest.mark.parametrize("name", LINE)
def test_against_line(name):
    assert_close(guardq.solve(getattr(examples, name)()).mean_level, LINE[name], 1e-11)


def test_the_models_are_the_ones_that_they_are_said_to_be():
    """LINE solves the moves that it is given. These limits and conservation laws test the moves themselves."""
    cell = guardq.solve(guardq.Model(channels=3, handover_rate=0.5, fresh_rate=1, retrial_rate=1))
    whole_guard = guardq.solve(examples.fractional_guard(admitted=0)).measures
    assert_close([*whole_guard.values()], [cell.handover_blocking, cell.fresh_blocking], 1e-12)
    lost = {"handover_persistence": 0, "retrials_use_guards": False}
    cell = guardq.solve(guardq.Model(channels=4, handover_rate=1, fresh_rate=1.5, retrial_rate=1, **lost))
    alike = (examples.two_holding_times(handover_service=1), examples.queued_handovers(4, 0, fresh=Fraction(3, 2)))
    assert_close([guardq.solve(chain).mean_level for chain in alike], [cell.mean_orbit] * 2, 1e-12)
    nearly_poisson = examples.map_ph(servers=1, stages=7, load=ARRIVAL, retrial=RETRIAL, switching=10**9)
    assert_close(guardq.solve(nearly_poisson).mean_level, single_server(1, Fraction(8, 7)), 1e-8)
    sources = guardq.solve(examples.finite_sources())
    assert_close(sources.measures["mean_busy"], (20 - sources.mean_level - sources.measures["mean_busy"]) / 10, 1e-12)
    assert_close(guardq.solve(examples.catastrophes()).measures["down"], Fraction(1, 11), 1e-12)
