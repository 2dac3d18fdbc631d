"""The problem on this rank's part of the grid, around the compiled core."""
