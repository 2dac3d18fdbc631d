"""The fields of a converged state, the result folder and the progress display."""
