"""The work of the Maxwell stress in the shell round a body, as a goal that is nearly linear.

Let the body move with the rigid velocity e, and let ψ fall from 1 on it to 0 across the shell. The
work is ½ (SH, H), with S = −μ₀ (e⊗∇ψ + ∇ψ⊗e − (e·∇ψ) I). Where the shell carries a current, the
work of J×B on that is taken off.
"""

from typing import NamedTuple

import numpy as np

from ..certify.certificate import Certificate
from ..fields import pointwise
from ..fields.frames import Frames, dots, for_each, frames_of
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.reference import polynomials as poly
from .faces import Faces
from .goal import Functional
from .motion import Motion
from .ramp import Ramp, curvatures_of


class Shell(NamedTuple):
    elements: Ints
    ramp: Ramp
    mu: float
    has_current: Bools
    """For each element of the mesh. ψ is linear in these."""


def in_shell(certificate: Certificate, motion: Motion, shell: Shell) -> tuple[Functional, float]:
    """Expanded about the mean c of G and χB_h; and the work of c."""
    sampler, tets = certificate.sampler, certificate.tets
    field = certificate.best_field.field
    assert field is not None
    field = certificate.reconstruction.LessLift(field)
    induction = certificate.reconstruction.induction
    background = certificate.medium.background
    flux_degree = certificate.discretisation.p + 2
    degree = poly.degree_of(max(field.shape[1], induction.shape[1]))
    flux = np.zeros((tets.count, poly.dimension(flux_degree), 3))
    positions = sampler.positions if motion.spin.any() else None
    signs = np.sign(tets.geometry.determinants)[:, None, None]
    current = None
    if certificate.ranks.Anywhere(shell.has_current):
        current = certificate.current.pulled_back * signs * shell.has_current[:, None, None]
    results = np.zeros((2, 3, tets.count))
    """(rule, work or constant or tail, element)"""

    def integrate(frames: Frames) -> None:
        centre = (frames.H(field) + frames.Flux(induction) / shell.mu) / 2
        centre += 0.0 if background is None else background / (2 * shell.mu)
        g = frames.H(shell.ramp.gradient)
        e = motion.translation if positions is None else motion.Velocities(frames.Plain(positions))
        stress = dots(e, g)[..., None] * centre - dots(g, centre)[..., None] * e
        stress = shell.mu * (stress - dots(e, centre)[..., None] * g)
        quadratic = work = frames.Integrals(dots(stress, centre)) / 2
        if current is not None:
            weight = shell.ramp.at_corners[frames.elements] @ poly.gauss_rule(frames.rule)[0].T
            lorentz = shell.mu * weight[..., None] * np.cross(e, frames.Flux(current))
            stress -= lorentz
            work = quadratic - frames.Integrals(dots(lorentz, centre))
        level = frames.rule - degree - 2
        if not level:
            flux[frames.elements] = frames.Project(stress, pointwise.FLUX, flux_degree)
        tail = stress - frames.Flux(flux)
        results[level:, :, frames.elements] = (
            work,
            frames.Integrals(dots(tail, centre)) - quadratic,
            frames.Integrals(dots(tail, tail)) / shell.mu,
        )

    # The first rule is exact on straight elements of air, if ψ is linear there.
    varies = sampler.curved | shell.has_current | shell.ramp.gradient[:, 1:].any(axis=(1, 2))
    again = shell.elements[varies[shell.elements]]
    for rule, elements in ((degree + 2, shell.elements), (degree + 3, again)):
        for_each(frames_of(sampler, elements, rule), integrate, "Maxwell stress")
    work, constant, tails = results[1]
    margins = (degree + 3) * np.abs(results[1] - results[0])
    curvatures = curvatures_of(sampler, shell.ramp.gradient, shell.elements, motion)
    total = sampler.ranks.Total
    ends = total(constant - margins[1]), total(constant + margins[1])
    return Functional(flux, None, ends, tails + margins[2], curvatures), total(work)


def on_border(
    certificate: Certificate, motion: Motion, mu: float, slots: Ints, weights: Floats
) -> float:
    """The work of the stress in a thin gap, where H×n and B·n are those beside it."""
    reconstruction = certificate.reconstruction
    points, shares = poly.gauss_rule(reconstruction.p + 4, 2)
    faces = Faces(certificate.sampler, slots, points)
    normals = faces.normals
    H = faces.H(reconstruction.field)
    B = faces.NormalFlux(reconstruction.induction)
    if certificate.medium.background is not None:
        B += normals @ certificate.medium.background
    H += (B / mu - dots(H, normals))[..., None] * normals
    traction = B[..., None] * H - (mu / 2 * dots(H, H))[..., None] * normals
    power = dots(traction, motion.Velocities(faces.positions))
    return certificate.ranks.Total(((weights @ points.T) * power * faces.areas) @ shares)
