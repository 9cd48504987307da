"""Errors whose message is meant for the user. The command line prints them without a traceback."""


class FfastError(Exception):
    """Something went wrong that the user can put right; the message names the cause."""


class InputError(FfastError, ValueError):
    """A setting, an array or a file is not valid."""
