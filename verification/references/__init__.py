"""The models on which solvers are compared, and their proved values: chosen examples, seeded draws and the tables."""
