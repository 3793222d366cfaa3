"""Logs of transitions on disk. docs/reference/files.md has the format."""

from tsclight.data.logs.folder import Log

__all__ = ["Log"]
