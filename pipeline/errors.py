"""Failures that are not the program's, and so get a short message instead of a traceback."""

from de.settings.checks import SettingError

__all__ = ["SettingError", "SweepError"]


class SweepError(Exception):
    """Runs failed, or the storage or the cluster will not let the sweep go on."""
