"""From a field and an admissible B_h to guaranteed bounds. Proofs: docs/theory/guarantee.md."""
