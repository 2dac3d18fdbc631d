"""Solvers for one load step. They see a `System`, and nothing of laws, faces or files."""
