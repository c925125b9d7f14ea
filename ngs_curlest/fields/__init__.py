"""NGSolve's fields and coefficients as arrays on the reference element, and back."""
