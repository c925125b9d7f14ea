"""From parts to results for the whole device. It only poses problems, and has no numerics."""
