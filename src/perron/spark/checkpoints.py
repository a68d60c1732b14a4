"""Scores saved in a folder, from which a later run goes on.

A checkpoint is only a start vector, stored by label. The bound is proven anew from the links, so
one that was made with other blocks, other options or an older graph can do no harm.
"""

from __future__ import annotations

import os
import re

from pyspark.sql import DataFrame, SparkSession

from perron.errors import InputError
from perron.spark.cluster.failures import cause_of
from perron.spark.cluster.folders import Folder, folder_at

_PREFIX = "perron-scores-"
_NAME = re.compile(_PREFIX + r"([0-9]+)(\.draft)?")


class Checkpoints:
    """A folder on any file system that Spark can write to."""

    def __init__(self, session: SparkSession, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"checkpoint must be the path of a folder, not {path!r}")
        self.folder = folder_at(session, os.fspath(path))
        try:
            self.folder.try_writing()
            found = filter(None, map(_NAME.fullmatch, self.folder.names(_PREFIX)))
        except Exception as error:  # Java's, which have no common class here
            raise InputError(
                f"{path}: cannot make a folder for checkpoints there: {cause_of(error)}"
            ) from error
        self._saved = sorted((int(name[1]), name[0]) for name in found)

    def latest(self) -> DataFrame | None:
        """Return the newest scores that are all there."""
        saved = (_if_whole(self.folder / name) for _, name in reversed(self._saved))
        return next((scores for scores in saved if scores is not None), None)

    def save(self, scores: DataFrame) -> None:
        """Write a checkpoint, and only then remove the earlier ones."""
        number = self._saved[-1][0] + 1 if self._saved else 1
        (self.folder / f"{_PREFIX}{number}").write(scores)
        earlier, self._saved = self._saved, [(number, f"{_PREFIX}{number}")]
        for _, name in earlier:
            (self.folder / name).remove()


def _if_whole(saved: Folder) -> DataFrame | None:
    """Scores sum to 1, which shows a missing part on any file system, however it commits."""
    try:
        scores = saved.read().select("node", "score")
        ((mass, _),) = scores.selectExpr("sum(score)", "max(node)").collect()
    except Exception:  # a file is cut short, or there is none
        return None
    return scores if mass is not None and abs(mass - 1) < 1e-6 else None
