"""The errors and warnings that the package raises on purpose."""


class CurlEstError(Exception):
    """Bad input, or a request that cannot be answered. The message names cause and remedy."""


class CurlEstWarning(UserWarning):
    """Input that can be used, but is probably not what was meant."""
