"""Pickles from the release ce4d075 look for `Cell` here."""

from symbolic.balance import Cell

__all__ = ["Cell"]
