"""Sources that need no mesh, since their fields in air are known: wires, and magnets of μ_r = 1."""
