"""Forces, torques, fluxes and field values, each with an interval. docs/goals.md has the proofs."""
