"""Laws that are not built in: Python functions, MFront behaviours and UMATs."""
