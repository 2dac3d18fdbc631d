"""Loading control: where the loads are on their path, and how to get there."""
