"""The report: one HTML file."""

from __future__ import annotations

import os
import re
from urllib.parse import quote, unquote

from lifeframe.errors import OptionError
from lifeframe.jobs.outputs.base import FileOutput, flush_with_rights
from lifeframe.jobs.results import FORMAT_VERSION, Results, Written

# The file's last line says whose it is.
_SIGNATURE = re.compile(rb"<!-- lifeframe format (\d+), job (\S+) -->\s*$")


class ReportFile(FileOutput):
    def check_present(self) -> None:
        with self.path.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4096))
            found = _SIGNATURE.search(file.read())
        if not found:
            raise OptionError(f"{self} is not a report that this job wrote, and won't be replaced. Name another file.")
        self.refuse_foreign(Written(int(found[1]), unquote(found[2]), {}), [])

    def stage(self, results: Results) -> None:
        assert results.report is not None
        signature = f"<!-- lifeframe format {FORMAT_VERSION}, job {quote(self.job.name, safe='')} -->\n"
        staged = self.work / self.path.name
        staged.write_bytes(f"{results.report.rstrip()}\n{signature}".encode())
        flush_with_rights(staged, self.path)
