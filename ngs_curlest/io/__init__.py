"""File formats: meshes, STEP, B–H tables and VTU."""
