"""The adaptive loop and its history."""
