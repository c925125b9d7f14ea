"""Forces, torques, fluxes and field values, each with an interval. Proofs: docs/theory/goals.md."""
