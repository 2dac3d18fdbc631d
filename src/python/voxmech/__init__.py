"""A parallel FFT solver for solid mechanics on voxel grids, with any face conditions."""

__version__ = "0.1.0"
