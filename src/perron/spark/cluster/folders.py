"""Folders of Parquet, on any file system that Spark can reach."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession


def literal(path: str) -> str:
    """Escape a path, since Spark reads every one as a glob."""
    return re.sub(r"[\\*?\[\]{}]", r"\\\g<0>", path)


def is_remote(session: SparkSession) -> bool:
    """Tell whether a session is Spark Connect's."""
    return any(".connect." in kind.__module__ for kind in type(session).__mro__)


def folder_at(session: SparkSession, path: str) -> Folder:
    """Name a folder, which need not exist."""
    return (_Remote if is_remote(session) else _OnHadoop)(session, path)


@dataclass(frozen=True)
class Folder(ABC):
    """A path, as the session's file systems understand it."""

    session: SparkSession
    path: str

    def __truediv__(self, name: str) -> Self:
        return type(self)(self.session, f"{self.path.removesuffix('/')}/{name}")

    def read(self, schema: Any = None) -> DataFrame:
        """Read the rows. Given their schema, Spark need not open a file for it."""
        reader = self.session.read if schema is None else self.session.read.schema(schema)
        return reader.parquet(literal(self.path))

    def write(self, rows: DataFrame) -> None:
        """Replace all that is here."""
        rows.write.parquet(self.path, mode="overwrite")

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def try_writing(self) -> None:
        """Fail if nothing can be written in this folder."""

    @abstractmethod
    def names(self, prefix: str) -> set[str]:
        """Return the names of the folders in this one that start with `prefix`."""

    @abstractmethod
    def remove(self) -> None:
        """Delete all that is here."""


class _OnHadoop(Folder):
    def _located(self) -> tuple[Any, Any]:
        path = self.session._jvm.org.apache.hadoop.fs.Path(self.path)
        return path.getFileSystem(self.session._jsparkSession.sessionState().newHadoopConf()), path

    def exists(self) -> bool:
        files, path = self._located()
        return files.exists(path)

    def try_writing(self) -> None:
        files, path = (self / ".perron-trial")._located()
        files.create(path).close()
        files.delete(path, False)

    def names(self, prefix: str) -> set[str]:
        files, path = self._located()
        names = (status.getPath().getName() for status in files.listStatus(path))
        return {name for name in names if name.startswith(prefix)}

    def remove(self) -> None:
        files, path = self._located()
        files.delete(path, True)


class _Remote(Folder):
    """Spark Connect can only read and write. So a folder is emptied, and not deleted."""

    def _files(self, pattern: str) -> DataFrame | None:
        reader = self.session.read.format("binaryFile").option("recursiveFileLookup", True)
        try:
            files = reader.load(pattern).select("path")
            files.columns  # noqa: B018  (only now does the server look)
        except AnalysisException as error:
            if "PATH_NOT_FOUND" not in str(error):
                raise
            return None
        return files

    def exists(self) -> bool:
        return self._files(literal(self.path)) is not None

    def try_writing(self) -> None:
        (self / ".perron-trial").remove()

    def names(self, prefix: str) -> set[str]:
        files = self._files(literal((self / prefix).path) + "*")
        paths = [] if files is None else [row.path for row in files.collect()]
        names = {unquote(path.split("/")[-2]) for path in paths}
        return {name for name in names if name.startswith(prefix)}

    def remove(self) -> None:
        nothing = self.session.range(0).selectExpr("id", "id as part")
        writer = nothing.write.option("partitionOverwriteMode", "static")
        writer.parquet(self.path, mode="overwrite", partitionBy="part")  # no part, so no file
