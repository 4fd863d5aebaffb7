"""A folder of Parquet or CSV files, or with one workbook."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path

from lifeframe.errors import OptionError
from lifeframe.jobs.outputs import spreadsheets, switch
from lifeframe.jobs.outputs.base import WORK_FOLDER, FileOutput, flush_with_rights, same_file
from lifeframe.jobs.results import FORMAT_VERSION, Results, Written

# Lists the files that the job wrote, which are the only ones that it may replace or remove.
MANIFEST = ".lifeframe.json"
WORKBOOK = "results.xlsx"


class Folder(FileOutput):
    @property
    def names(self) -> list[str]:
        suffix = self.job.output.format
        return [WORKBOOK] if suffix == "xlsx" else [f"{name}.{suffix}" for name in self.job.table_names]

    @property
    def targets(self) -> list[Path]:
        if self.job.output.format == "xlsx":
            spreadsheets.check_sheet_names(self.job.table_names)
        for name in self.names:
            if not _is_file_name(name):
                raise OptionError(
                    f"{name!r} can't be a file's name. Rename the table: up to 200 bytes, with no dot first "
                    'and none of / \\ : * ? " < > |.'
                )
        return [self.path / name for name in self.names]

    @property
    def work(self) -> Path:
        return self.path / WORK_FOLDER / "folder"

    def clear(self) -> None:
        switch.settle(self.path, self.work)

    def check_present(self) -> None:
        present = [t.name for t in self.targets if os.path.lexists(t) and not switch.is_switching(t, self.work)]
        earlier = self._earlier()
        self.refuse_foreign(earlier, [name for name in present if not earlier or name not in earlier.marks])

    def check_results(self, results: Results) -> None:
        if self.job.output.format == "xlsx":
            spreadsheets.check_workbook(results.tables)

    def stage(self, results: Results) -> None:
        new, suffix = self.work / "new", self.job.output.format
        new.mkdir()
        if suffix == "xlsx":
            spreadsheets.write_workbook(results.tables, new / WORKBOOK, self.work)
        else:
            for name, frame in results.tables.items():
                with (new / f"{name}.{suffix}").open("wb") as file:
                    if suffix == "csv":
                        spreadsheets.write_csv(frame, file, mark=True)
                    else:
                        frame.write_parquet(file)
        files = {name: _mark(new / name) for name in self.names}
        manifest = {"format_version": FORMAT_VERSION, "job": self.job.name, "files": files}
        (new / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        for name in [*self.names, MANIFEST]:
            flush_with_rights(new / name, self.path / name)

    def commit(self) -> None:
        earlier = self._earlier()
        # A file that has changed since the job wrote it is no longer the job's to remove.
        stale = [
            name
            for name, mark in (earlier.marks if earlier else {}).items()
            if _is_file_name(name)
            and (file := self.path / name).is_file()
            and _mark(file) == mark
            and not any(same_file(file, kept) for kept in [*self.targets, *self.inputs])
        ]
        switch.switch(self.path, self.work, stale)

    def _earlier(self) -> Written | None:
        try:
            manifest = json.loads((self.path / MANIFEST).read_text(encoding="utf-8"))
            return Written(int(manifest["format_version"]), manifest["job"], dict(manifest["files"]))
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None


def _is_file_name(name: str) -> bool:
    return len(name.encode()) <= 200 and not re.search(r'^\.|[/\\:*?"<>|]', name)


def _mark(file: Path) -> str:
    status = file.stat()
    return f"{status.st_size} bytes at {status.st_mtime_ns}"
