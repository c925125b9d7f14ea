"""Iterative solvers shared by the field solver and the estimator."""
