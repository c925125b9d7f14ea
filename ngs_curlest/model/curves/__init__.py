"""B-H curves of soft magnetic materials."""
