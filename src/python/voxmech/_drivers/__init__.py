"""What the public API runs: a simulation, a homogenisation, and reading results back."""
