"""From a field and an admissible B_h to guaranteed bounds. docs/guarantee.md has the proofs."""
