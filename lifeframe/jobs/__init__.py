"""Jobs: from a TOML file that names a log to stored results."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from lifeframe.errors import LifeframeWarning, OptionError

__all__ = ["run"]


def run(path: str | os.PathLike[str], *, check: bool = False) -> dict[str, Any]:
    """Run a job file, as `lifeframe run` does: log, life records, tables, outputs.

    Each output is replaced whole or not at all, and none is touched unless every table was computed and every
    check passed. Progress goes to the logger `lifeframe` at level INFO. Warnings are issued before anything is
    written, and are also in the result.

    Args:
        path: The job file. Paths in it are relative to it.
        check: Do everything but write: read the sources, compute the tables, apply [checks], and see that each
            output could be replaced.

    Returns:
        The summary that `lifeframe run --json` prints: `status`, the window, the log's rows by fate, the warnings,
        and each table's number of rows. It holds only plain values, so a scheduler can store it.

    Raises:
        OptionError: The job file is wrong.
        DataError: The data or a query is wrong, or a check failed. Trying again won't help.
        OSError: A connection, a disk or a lock failed. Trying again may help.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     job = pathlib.Path(folder, "job.toml")
        ...     _ = job.with_name("lives.csv").write_text("time,failed\\n5,1\\n7,1\\n8,0\\n")
        ...     _ = job.write_text('log.path = "lives.csv"\\ntables.fit.method = "mle"\\noutput.folder = "out"')
        ...     lf.run(job)["tables"]
        {'fit': 1, 'run_info': 1}
    """
    from lifeframe import options
    from lifeframe.jobs.runner import run_job

    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"run() takes the path of a job file, not {type(path).__name__}.")

    results = run_job(Path(path), check=options.flag("check", check), on_warning=LifeframeWarning._issue)
    return results.summary(check=check)
