"""From what a user writes to a checked description of the problem. No MPI here."""
