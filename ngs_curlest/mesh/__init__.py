"""A mesh's topology and geometry."""
