"""The public classes, which join the layers below."""
