"""Errors meant for users: each is one message and an exit status, never a traceback."""


class NoisyrelError(Exception):
    """Base of every error that the command line prints as it stands."""

    exit_status = 1


class InvalidInputError(NoisyrelError):
    """A study, a file or a flag is wrong. The message names the place and the remedy."""

    exit_status = 2


class ModelFailureError(NoisyrelError):
    """The model failed too often to go on."""

    exit_status = 3


class UnusableArraysError(ModelFailureError, InvalidInputError):
    """The model works, but its arrays do not fit the study or its limits."""

    exit_status = 2


class ExcludedObservationsError(ModelFailureError, InvalidInputError):
    """On the surrogates as they stand, the observations cannot all hold."""

    exit_status = 2


class RunInterruptedError(NoisyrelError):
    """The run stopped early with its work saved; running again resumes it."""

    exit_status = 75
