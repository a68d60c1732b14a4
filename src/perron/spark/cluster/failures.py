"""Spark's errors run to pages. This finds the sentence."""

from __future__ import annotations

import re


def cause_of(error: Exception) -> str:
    """Return the one line of an error from Spark that says what went wrong."""
    java = getattr(error, "java_exception", None)
    while java is not None and java.getCause() is not None:
        java = java.getCause()
    text = str(error if java is None else java.getMessage()).partition("JVM stacktrace:")[0]
    if java is not None and " " not in text:  # a bare path or host, which needs its class
        text = java.toString()
    _, in_python, trace = text.rpartition("Traceback (most recent call last):")
    last_line = re.search(r"^\w.*", trace, re.MULTILINE) if in_python else None
    return last_line[0] if last_line else text.strip().partition("\n")[0]
