"""Guaranteed error bounds for 3D magnetostatics in NGSolve."""
