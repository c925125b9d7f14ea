"""Current densities: the user's functions, and coils."""
