"""Brute-force solutions from the list of transitions. They share no recursion and no formula with the solvers."""

from verification.oracle._stationary import Graph, brute_force, capped, chain_means, counted_measures, stationary
from verification.oracle._tagged_call import DenseTaggedCall
