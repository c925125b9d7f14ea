"""Nonlinear materials, behind one interface."""
