"""The result folder and the progress display. Nothing here knows of the solver."""
