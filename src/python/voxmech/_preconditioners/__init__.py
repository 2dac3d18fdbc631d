"""Green's operator and the multilevel preconditioner, for one component or three."""
