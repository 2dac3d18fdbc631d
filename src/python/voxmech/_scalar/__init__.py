"""Heat and cracks: two uses of one scalar equation, on the mechanics' grid and solvers."""
