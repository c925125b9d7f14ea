"""What needs no mesh: the reference element, linear algebra, kernels and ranks."""
