"""Tables and plots of plain data. It imports no solver. All but `tables` load Matplotlib, so import them late."""
