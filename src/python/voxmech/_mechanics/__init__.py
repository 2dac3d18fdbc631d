"""The equations of mechanical equilibrium, around the compiled core."""
