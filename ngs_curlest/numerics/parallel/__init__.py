"""Working with other MPI ranks. In a serial run everything here does nothing."""
