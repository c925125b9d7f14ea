"""Meshes: reading and making them, their topology, marking and refinement."""
