"""Closed forms for uniformly magnetised cuboids with μ = μ₀, from U = ∫ 1/|x − y| dy."""

from itertools import product
from typing import NamedTuple

import numpy as np


class Magnet(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    remanence: np.ndarray

    def _corners(self, points):
        """The sign of each corner, and its terms for each axis and the two that follow it."""
        for ends in product((0, 1), repeat=3):
            arms = np.where(ends, self.high, self.low) - points
            arms = np.where(arms == 0, 1e-30, arms)
            r = np.linalg.norm(arms, axis=-1, keepdims=True)
            u, v = np.roll(arms, -1, axis=-1), np.roll(arms, -2, axis=-1)
            logs = np.log(np.where(arms > 0, r + arms, (u * u + v * v) / (r + np.abs(arms))))
            yield (-1) ** (3 - sum(ends)), arms, logs, np.arctan(u * v / (arms * r))

    def A(self, points):
        """∇U × B_r / 4π"""
        gradient = 0
        for sign, arms, logs, angles in self._corners(points):
            mixed = sum(np.roll(arms, k, axis=-1) * np.roll(logs, -k, axis=-1) for k in (1, -1))
            gradient += sign * (arms * angles - mixed)
        return np.cross(gradient, self.remanence) / (4 * np.pi)

    def B(self, points):
        """Outside the magnet: ∇∇U B_r / 4π."""
        total = 0
        for sign, _, logs, angles in self._corners(points):
            mixed = sum(np.roll(logs, k, axis=-1) * np.roll(self.remanence, -k) for k in (1, -1))
            total += sign * (mixed - angles * self.remanence)
        return total / (4 * np.pi)

    def Mirrored(self, axis, is_dirichlet):
        flip = np.where(np.arange(3) == axis, -1, 1)
        low, high = np.sort([flip * self.low, flip * self.high], axis=0)
        return Magnet(low, high, flip * self.remanence * (-1 if is_dirichlet else 1))

    def Surface(self, count=40):
        """Points, and outward normals times weights. They crowd towards the edges."""
        nodes, weights = np.polynomial.legendre.leggauss(count)
        nodes, weights = (2 + 3 * nodes - nodes**3) / 4, weights * 3 * (1 - nodes**2) / 4
        sides, points, areas = self.high - self.low, [], []
        for axis, end in product(range(3), (0, 1)):
            shares = np.insert(np.array(list(product(nodes, nodes))), axis, end, axis=1)
            normal = (2 * end - 1) * np.eye(3)[axis] * sides.prod() / sides[axis]
            points.append(self.low + shares * sides)
            areas.append(np.outer(weights, weights).reshape(-1, 1) * normal)
        return np.vstack(points), np.vstack(areas)

    def Wrench(self, H, through):
        """The force and the torque on its magnetic charges in the field H of other sources."""
        points, areas = self.Surface()
        forces = (areas @ self.remanence)[:, None] * H(points)
        return forces.sum(axis=0), np.cross(points - through, forces).sum(axis=0)

    def Mean(self, A):
        """Of curl A in it."""
        points, areas = self.Surface()
        return np.cross(areas, A(points)).sum(axis=0) / (self.high - self.low).prod()
