"""This rank's part of the voxel grid, and the materials on it."""
