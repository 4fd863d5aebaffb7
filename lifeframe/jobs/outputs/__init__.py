"""Where a job's results go. Each output is staged in full, and then takes the old one's place in one step."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from lifeframe.errors import OptionError
from lifeframe.jobs.job_file import Job
from lifeframe.jobs.messages import logger
from lifeframe.jobs.outputs.base import FileOutput, Output, same_file
from lifeframe.jobs.outputs.duckdb_file import DuckDBFile
from lifeframe.jobs.outputs.folder import Folder
from lifeframe.jobs.outputs.report_file import ReportFile
from lifeframe.jobs.results import Results
from lifeframe.jobs.sources import located


def outputs_of(job: Job, home: Path, inputs: list[Path]) -> list[Output]:
    """The job's outputs, the warehouse last. None of them is an input, or another of them."""
    settings = job.output
    files: list[FileOutput] = []
    for kind, key in ((Folder, "folder"), (DuckDBFile, "duckdb"), (ReportFile, "report")):
        if (path := getattr(settings, key)) is not None:
            if "://" in path:
                raise OptionError(f"{key} names a place on this machine. For a database, write url = … in its place.")
            files.append(kind(job, located(path, home), inputs))
    targets = [target for output in files for target in output.targets]
    for target in targets:
        if any(same_file(target, file) for file in inputs):
            raise OptionError(f"{target} is an input of this job, so it can't be an output. Choose another place.")
    outputs: list[Output] = [*files]
    if settings.url is not None:
        from lifeframe.jobs.outputs.warehouse import Warehouse  # SQLAlchemy is slow to import

        outputs.append(warehouse := Warehouse(job, home))
        targets += [warehouse.address.file] if warehouse.address.file else []
    for index, target in enumerate(targets):
        if any(same_file(target, other) for other in targets[:index]) or any(target in o.parents for o in targets):
            raise OptionError(f"Two outputs would both be at {target}. Give each its own name.")
    return outputs


def lock(outputs: list[Output], held: ExitStack) -> None:
    """Wait for other runs, and clear up after any that died. One order for all runs rules out a deadlock."""
    for output in sorted((each for each in outputs if isinstance(each, FileOutput)), key=lambda each: each.path):
        output.lock(held)


def can_lock_early(outputs: list[Output]) -> bool:
    """Whether the locks exist already. A first run that fails should leave no folder behind."""
    return all(output.lock_file.exists() for output in outputs if isinstance(output, FileOutput))


def publish(outputs: list[Output], results: Results) -> None:
    """Stage every output before any is replaced, so that a full disk or a lost connection changes none."""
    with ExitStack() as staging:
        commits = []
        for output in outputs:
            logger.info("Writing %s", output)
            commits.append(staging.enter_context(output.staged(results)))
        for output in outputs:
            output.check_staged()
        # The warehouse goes first: its commit can still fail, where a rename hardly can.
        for commit in reversed(commits):
            commit()
