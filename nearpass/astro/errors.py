"""The one exception that stands for a user's mistake."""


class NearpassError(Exception):
    """Input that Nearpass cannot work with. The message names the cause and, where there is one, the fix."""
