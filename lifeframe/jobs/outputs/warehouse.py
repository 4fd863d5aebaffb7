"""Tables in a database, replaced in one transaction.

A table whose columns are unchanged is emptied and filled again, not dropped: it keeps its grants, indexes and the
views on it, and in PostgreSQL its readers never wait.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import sqlalchemy as sa

from lifeframe.errors import DataError, OptionError, listed
from lifeframe.jobs.job_file import Job
from lifeframe.jobs.outputs import dialects
from lifeframe.jobs.outputs.base import Commit, Output, check_files
from lifeframe.jobs.results import Results, Written, layout_of
from lifeframe.reading.databases.queries import name_parts
from lifeframe.reading.databases.urls import Address

# These commit whatever went before as soon as a table is created or dropped.
_COMMIT_ON_DDL = ("mysql", "mariadb", "oracle")
_LONGEST_NAME = {"postgresql": 63, "mysql": 64, "mariadb": 64, "mssql": 128, "oracle": 128}


class Warehouse(Output):
    def __init__(self, job: Job, home: Path) -> None:
        super().__init__(job)
        self.settings = job.output
        self.address = Address.of(job.output.url or "", home)
        self.names = [self.settings.prefix + name for name in job.table_names]
        if self.address.kind == "duckdb":
            raise OptionError('For a DuckDB file, write duckdb = "life.duckdb" in place of url.')
        if self.address.kind == "sqlite" and self.settings.database_schema:
            raise OptionError("SQLite has no schemas. Use prefix to set the tables apart.")
        self._check_lengths(self.names)
        self._inputs = [
            source for _, source in job.sources if source.url and str(Address.of(source.url, home)) == str(self.address)
        ]

    def __str__(self) -> str:
        schema = self.settings.database_schema
        return f"{self.address} (schema {schema})" if schema else str(self.address)

    def check(self) -> None:
        if self.address.file is not None:
            check_files([self.address.file])
        if self._exists():
            with dialects.connect(self.address, self.settings) as connection:
                self._survey(connection)

    def check_results(self, results: Results) -> None:
        self._check_lengths([column for frame in results.tables.values() for column in frame.columns])
        if self._exists():
            with dialects.connect(self.address, self.settings) as connection:
                self._to_remake(connection, self._survey(connection), self._frames(results))

    def _exists(self) -> bool:
        return self.address.file is None or self.address.file.exists()

    def _frames(self, results: Results) -> dict[str, pl.DataFrame]:
        return {self.settings.prefix + name: dialects.exact(f, self.address.kind) for name, f in results.tables.items()}

    def _to_remake(
        self, connection: sa.Connection, ours: dict[str, str | None], frames: dict[str, pl.DataFrame]
    ) -> list[str]:
        """The job's tables that can't take the new rows as they are. A run that can't drop them is refused."""
        kind, schema = self.address.kind, self._schema(connection)
        for name in ours.keys() - frames.keys():
            dialects.check_droppable(connection, name, schema, "the job no longer has it")
        kept = [name for name in frames if name in ours]
        changed = [name for name in kept if ours[name] not in (layout_of(frames[name]), None)]
        if changed and kind in _COMMIT_ON_DDL:
            raise DataError(
                f"The columns of {listed(changed)} have changed, and {self} can't replace a table within a "
                "transaction. Drop those tables, and run again."
            )
        if kind not in ("postgresql", "sqlite"):
            # An empty table has nothing to lose, and its columns are not known to be right.
            return changed + [name for name in kept if ours[name] is None]
        remade = []
        for name in kept:
            table = dialects.table_for(name, frames[name], schema, kind)
            # Where the job's layout is unchanged, a column that the frame lacks is one that the user has added.
            if columns := dialects.misfits(connection, table, frames[name], others_too=name in changed):
                dialects.check_droppable(connection, name, schema, f"of a change in the columns {listed(columns)}")
                remade.append(name)
        return remade

    @contextmanager
    def staged(self, results: Results) -> Iterator[Commit]:
        kind, frames = self.address.kind, self._frames(results)
        with dialects.connect(self.address, self.settings) as connection:
            schema = self._schema(connection)
            dialects.lock(connection, f"{schema}.{self.settings.prefix}", self.settings.lock_timeout)
            ours = self._survey(connection)
            tables = {name: dialects.table_for(name, frame, schema, kind) for name, frame in frames.items()}
            remade = self._to_remake(connection, ours, frames)
            for name, table in tables.items():
                if name in remade:
                    dialects.recreate(connection, table)
                elif name not in ours:
                    table.create(connection)
            # run_info goes first: where there is no named lock, its row is what a second run waits for.
            for table in reversed(tables.values()):
                connection.execute(table.delete())
            for name, table in tables.items():
                dialects.fill(connection, table, frames[name])

            def drop_stale() -> None:
                for name in ours.keys() - frames.keys():
                    sa.Table(name, sa.MetaData(), schema=schema, quote=True, quote_schema=True).drop(connection)

            def commit() -> None:
                with self.address.explained():
                    if kind in _COMMIT_ON_DDL:
                        drop_stale()
                    connection.commit()

            if kind not in _COMMIT_ON_DDL:
                drop_stale()
            yield commit

    def _schema(self, connection: sa.Connection) -> str | None:
        return self.settings.database_schema or connection.dialect.default_schema_name

    def _survey(self, connection: sa.Connection) -> dict[str, str | None]:
        """The tables that are this job's, each with its layout. Anything else in the way of its tables is refused."""
        schema, prefix = self._schema(connection), self.settings.prefix
        dialects.check_schema(connection, schema, str(self))
        tables, others = dialects.names_in(connection, schema)

        def first_row(name: str) -> tuple[list[str], sa.Row[tuple[object, ...]] | None]:
            table = sa.Table(name, sa.MetaData(), schema=schema, quote=True, quote_schema=True)
            rows = connection.execute(sa.select(sa.text("*")).select_from(table).limit(1))
            return list(rows.keys()), rows.first()

        earlier = Written.from_run_info(*first_row(prefix + "run_info")) if prefix + "run_info" in tables else None
        marks = earlier.marks if earlier else {}
        ours: dict[str, str | None] = {prefix + name: mark for name, mark in marks.items() if prefix + name in tables}
        if self.address.kind in _COMMIT_ON_DDL:  # a run that died there leaves the new tables, empty
            for name in set(self.names) & (set(tables) - set(ours)):
                if dialects.is_marked(connection, name, schema) and first_row(name)[1] is None:
                    ours[name] = None
        fold = str if self.address.kind == "postgresql" else str.lower
        wanted = {fold(name) for name in self.names}
        self.refuse_foreign(earlier, [name for name in [*tables, *others] if fold(name) in wanted and name not in ours])
        # A table that has left the job is no longer the job's to drop once somebody has made it anew.
        ours = {n: mark for n, mark in ours.items() if n in self.names or dialects.is_marked(connection, n, schema)}
        self._refuse_inputs(list(ours), schema or "")
        dialects.check_rights(connection, list(ours), schema, str(self))
        return ours

    def _refuse_inputs(self, ours: list[str], schema: str) -> None:
        for source in self._inputs:
            for name in ours:
                if source.table is not None:
                    parts = [part for part, _ in name_parts(source.table)]
                    is_read = parts[-1].lower() == name.lower() and parts[-2:-1] in ([], [schema])
                else:
                    is_read = _reads(source.query or "", schema, name)
                if is_read:
                    raise OptionError(
                        f"The job reads {name!r} and would replace it in {self}. Write to another schema or prefix."
                    )

    def _check_lengths(self, names: list[str]) -> None:
        """PostgreSQL would cut a long name short without a word."""
        longest = _LONGEST_NAME.get(self.address.kind)
        if longest and (long := [name for name in names if len(name.encode()) > longest]):
            raise OptionError(f"{self} takes names of up to {longest} bytes, so not {listed(long)}. Rename them.")


def _reads(query: str, schema: str, name: str) -> bool:
    """Whether a query names the table after FROM, after JOIN, or in a list of tables. It can't see through a view."""
    bare = re.sub(r'["`\[\]]', " ", re.sub(r"'[^']*'|--.*|/\*(?s:.*?)\*/", " ", query))
    earlier_tables = r"(?:(?:(?!\b(?:select|where|group|order|having|window)\b)[^;])*?,\s*)?"
    table = rf"(?:{re.escape(schema)}\s*\.\s*)?{re.escape(name)}(?!\w|\s*\.)"
    return bool(re.search(rf"\b(?:from|join)[\s(]+{earlier_tables}{table}", bare, re.IGNORECASE))
