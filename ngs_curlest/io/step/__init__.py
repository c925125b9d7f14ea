"""The solids of a STEP file, with their names and units."""
