"""The problem that is posed: materials, sources and boundaries, read once into a `Model`."""
