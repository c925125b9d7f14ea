"""Matrices of the reference tetrahedron. Nothing here depends on a mesh."""
