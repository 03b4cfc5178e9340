"""The exceptions that nmfsep raises on purpose. A message gives the cause, then the remedy."""


class NmfsepError(Exception):
    """The root of every error that nmfsep raises on purpose."""


class InputError(NmfsepError, ValueError):
    """A recording or another input cannot be used."""


class OptionError(NmfsepError, ValueError):
    """An option is out of range, or does not go with the others."""


class OutputError(NmfsepError):
    """The result cannot be written."""
