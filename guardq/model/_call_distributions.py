"""What a solution tells of a tagged call, in either arithmetic."""

from __future__ import annotations  # keeps the signatures in help() short

from guardq.model._retrials import Retrials
from guardq.model._tagged_call import Amount, Calls, TaggedCall, read_calls
from guardq.model._wait import Wait, service_level


class CallDistributions:
    """These are for the whole orbit, at full accuracy, whatever the solution's truncation level or tolerance."""

    def wait(self, calls: Calls = "all") -> Wait:
        """The distribution of the time in the orbit, for "all", "handover" or "fresh" calls.

        Calls leave the orbit in random order, so it is not that of a first-come queue, however fast they retry.
        """
        return Wait(self._call(read_calls(calls)))

    def retrials(self, calls: Calls = "all") -> Retrials:
        """The distribution of the number of retrials, for "all", "handover" or "fresh" calls."""
        return Retrials(self._call(read_calls(calls)))

    def service_level(self, t: object, calls: Calls = "all") -> Amount:
        """The share of these calls that are served, after at most t in the orbit. t is a number or an array.

        Calls leave the orbit in random order, so it is not that of a first-come queue, however fast they retry.
        """
        return service_level(self._call(read_calls(calls)), t)

    def _call(self, calls: Calls) -> TaggedCall:
        raise NotImplementedError
