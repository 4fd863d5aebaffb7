"""A DuckDB file with the tables and the macros.

A BI tool that has the file open locks it. So the run updates a copy, which keeps the user's own tables and views,
and renames that into place. Open connections go on seeing the old results, and new ones see the new.
"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from lifeframe import sql
from lifeframe.errors import OptionError
from lifeframe.frames.duckdb_table import quoted
from lifeframe.jobs.messages import logger
from lifeframe.jobs.outputs.base import TABLE_MARK, FileOutput, flush_with_rights
from lifeframe.jobs.results import Results, Written

if TYPE_CHECKING:
    import duckdb

_ROWS_PER_INSERT = 4 * 122_880  # whole row groups, which DuckDB writes straight to the file


class DuckDBFile(FileOutput):
    def check_present(self) -> None:
        import duckdb

        if not sql._is_database(self.path):
            raise OptionError(f"{self} is not a DuckDB database, and won't be replaced. Name another file.")
        try:
            with duckdb.connect(self.path, read_only=True) as connection:
                self._replaceable(connection)
        except duckdb.Error:  # another program has it open for writing
            if self.locked:
                return  # `stage` checks its own copy
            with self.writing(), tempfile.TemporaryDirectory() as scratch, self._open_copy(Path(scratch)) as connection:
                self._replaceable(connection)

    def stage(self, results: Results) -> None:
        self._copied_state = self._state()
        with self._open_copy(self.work) as connection:
            connection.execute("SET memory_limit = '1GB'; SET threads = 2")
            for name in self._replaceable(connection):
                connection.execute(f"DROP TABLE main.{quoted(name)}")
            connection.execute("CHECKPOINT")  # frees their blocks, so that the file doesn't grow with each run
            for name, frame in results.tables.items():
                for start in range(0, max(frame.height, 1), _ROWS_PER_INSERT):
                    rows = connection.from_arrow(frame.slice(start, _ROWS_PER_INSERT).to_arrow())
                    verb = f"INSERT INTO main.{quoted(name)}" if start else f"CREATE TABLE main.{quoted(name)} AS"
                    connection.register("_lifeframe_rows", rows)
                    connection.execute(f"{verb} FROM _lifeframe_rows")
                    connection.unregister("_lifeframe_rows")
                connection.execute(f"COMMENT ON TABLE main.{quoted(name)} IS '{TABLE_MARK}'")
            sql.install(connection)
            connection.execute("CHECKPOINT")  # closing would do it too, but hide a full disk
        flush_with_rights(self.work / self.path.name, self.path)

    def check_staged(self) -> None:
        with self.writing():
            self._refuse_changed()

    def _refuse_changed(self) -> None:
        if self._state() != self._copied_state:
            raise OSError("another program changed it during the run, and that change would be lost. Run again.")

    def commit(self) -> None:
        self._refuse_changed()
        # The copy has taken in this log, and DuckDB refuses to open a file beside another one's log.
        _log_of(self.path).unlink(missing_ok=True)
        super().commit()

    def _state(self) -> list[tuple[int, int] | None]:
        files = (self.path, _log_of(self.path))
        return [(file.stat().st_size, file.stat().st_mtime_ns) if file.exists() else None for file in files]

    def _open_copy(self, folder: Path) -> duckdb.DuckDBPyConnection:
        copy = folder / self.path.name
        if self.path.exists():
            shutil.copyfile(self.path, copy)
            if _log_of(self.path).exists():
                shutil.copyfile(_log_of(self.path), _log_of(copy))
        try:
            return sql._connect(copy)
        except OSError as error:
            if "does not match" not in str(error.__cause__) or not _log_of(copy).exists():
                raise
        logger.warning("%s was written by a connection to an earlier run's file, and can't be kept", _log_of(self.path))
        _log_of(copy).unlink()
        return sql._connect(copy)

    def _replaceable(self, connection: duckdb.DuckDBPyConnection) -> list[str]:
        """The tables that this job wrote before. Anything else in the way of its tables is refused."""
        present = connection.execute(
            "SELECT table_name, table_type = 'BASE TABLE' FROM information_schema.tables "
            "WHERE table_catalog = current_database() AND table_schema = 'main'"
        ).fetchall()
        earlier = None
        if ("run_info", True) in present:
            rows = connection.execute("SELECT COLUMNS(*)::VARCHAR FROM main.run_info LIMIT 1")
            earlier = Written.from_run_info([column[0] for column in rows.description], rows.fetchone())
        ours = [name for name, is_table in present if is_table and earlier and name in earlier.marks]
        wanted = {name.lower() for name in self.job.table_names}
        self.refuse_foreign(earlier, [name for name, _ in present if name.lower() in wanted and name not in ours])
        sql._replaceable_macros(connection)
        marked = connection.execute(
            "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database() "
            f"AND schema_name = 'main' AND comment = '{TABLE_MARK}'"
        ).fetchall()
        return [name for name in ours if name.lower() in wanted or (name,) in marked]


def _log_of(database: Path) -> Path:
    """Its write-ahead log: the changes that a writer has yet to move into the file."""
    return database.with_name(database.name + ".wal")
