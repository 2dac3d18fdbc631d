"""Supports and loads as conditions on the nodes, their reactions, and the checks on them."""
