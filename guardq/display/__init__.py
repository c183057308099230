"""Tables and plots of plain data. It imports no solver. All but `tables` load Matplotlib, so import them late."""

__all__ = ["curves", "heat_map", "plots", "tables"]
