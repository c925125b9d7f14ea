"""From H_h to an admissible induction B_h, and its periods."""
