"""What the outputs share: the steps of a write, the lock, and the rule on whose tables may be replaced."""

from __future__ import annotations

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from lifeframe.errors import LifeframeError, OptionError, listed
from lifeframe.jobs.job_file import Job
from lifeframe.jobs.messages import logger
from lifeframe.jobs.results import FORMAT_VERSION, Results, Written

WORK_FOLDER = ".lifeframe"

# On each table that a job creates. One of the same name without it has been made anew by somebody else.
TABLE_MARK = "Written by a lifeframe job, and replaced by each run."

Commit = Callable[[], None]


class Output(ABC):
    def __init__(self, job: Job) -> None:
        self.job = job

    @abstractmethod
    def check(self) -> None:
        """Refuse, without writing anything, a place that this job may not or cannot write."""

    def check_results(self, results: Results) -> None:  # noqa: B027
        """Refuse results that this output can't hold."""

    @abstractmethod
    def staged(self, results: Results) -> AbstractContextManager[Commit]:
        """Write the results out of sight. Calling what this gives puts them in place; leaving discards them."""

    def check_staged(self) -> None:  # noqa: B027
        """Refuse to commit, at the last moment when every output is still the old one."""

    def refuse_foreign(self, earlier: Written | None, in_the_way: list[str]) -> None:
        """Refuse to replace another job's results, or what no job wrote."""
        if earlier is not None and earlier.format_version > FORMAT_VERSION:
            raise OptionError(f"{self} was written by a later lifeframe, in format {earlier.format_version}. Upgrade.")
        if earlier is not None and earlier.job != self.job.name:
            raise OptionError(
                f"{self} holds the results of the job {earlier.job!r}, and this job is {self.job.name!r}. Give it a "
                f'place of its own, or take this one over with name = "{earlier.job}" on the job file\'s first line.'
            )
        if in_the_way:
            raise OptionError(
                f"{self} already has {listed(in_the_way)}, which this job did not write, and will not replace. "
                "Move or rename what is there, or send the results elsewhere."
            )


class FileOutput(Output):
    """An output on disk. It is staged in a hidden folder beside it, so that a rename can put it in place."""

    def __init__(self, job: Job, path: Path, inputs: list[Path]) -> None:
        super().__init__(job)
        self.path, self.inputs = path, inputs
        self.locked = False

    def __str__(self) -> str:
        return str(self.path)

    @property
    def targets(self) -> list[Path]:
        """The files that a run replaces."""
        return [self.path]

    @property
    def work(self) -> Path:
        return self.path.parent / WORK_FOLDER / f"file-{self.path.name}.work"

    @property
    def lock_file(self) -> Path:
        return self.work.with_suffix(".lock")

    def lock(self, held: ExitStack) -> None:
        """The system frees the lock when its process ends, however it ends."""
        if self.locked:
            return
        patience = self.job.output.lock_timeout.total_seconds()
        with self.writing():
            self.lock_file.parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.lock_file)
            try:
                lock.acquire(timeout=0)
            except filelock.Timeout:
                logger.info("Waiting for another run to finish with %s", self)
                with suppress(filelock.Timeout):
                    lock.acquire(timeout=patience)
        if not lock.is_locked:
            raise TimeoutError(f"Another run still has {self} after {patience:g} s, which is the job's lock_timeout.")
        held.callback(lock.release)
        self.locked = True
        with self.writing():
            self.clear()

    def clear(self) -> None:
        """Remove what a run has staged."""
        if self.work.exists():
            shutil.rmtree(self.work)

    def check(self) -> None:
        check_files(self.targets)
        if self.path.exists():
            self.check_present()

    @abstractmethod
    def check_present(self) -> None:
        """Refuse what is at the path already, unless this job may replace it."""

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Each library has its own error for a full disk."""
        try:
            yield
        except LifeframeError:
            raise
        except Exception as error:
            raise OSError(f"Can't write {self}: {error}") from error

    @contextmanager
    def staged(self, results: Results) -> Iterator[Commit]:
        self.check()
        try:
            with self.writing():
                self.work.mkdir()
                self.stage(results)
            yield self.writing()(self.commit)
        finally:
            with suppress(OSError):  # the next run tries again
                self.clear()

    @abstractmethod
    def stage(self, results: Results) -> None:
        """Write the new output in `work`."""

    def commit(self) -> None:
        os.replace(self.work / self.path.name, self.path)
        flush(self.path.parent)


def check_files(targets: list[Path]) -> None:
    """Refuse files of one folder that this user can't write there."""
    for target in targets:
        if target.exists() and not target.is_file():
            raise OptionError(f"{target} is not a file, and this job would write a file there.")
    existing = next(parent for parent in targets[0].parents if parent.exists())
    if not existing.is_dir():
        raise OptionError(f"{existing} is a file, and this job needs a folder there.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise PermissionError(f"Can't write {targets[0]}: this user may not write in {existing}.")


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths are one file, also through a link or where case doesn't count."""
    return first == second or (first.exists() and second.exists() and first.samefile(second))


def flush_with_rights(staged: Path, target: Path) -> None:
    """Put a staged file on the disk, readable by those who can read the one that it replaces."""
    flush(staged)
    if target.exists():
        with suppress(OSError):
            shutil.copymode(target, staged)
        with suppress(OSError, AttributeError):  # Windows has no chown
            os.chown(staged, -1, target.stat().st_gid)


def flush(path: Path) -> None:
    """Make a file, or a folder's list of names, outlast a power cut."""
    if path.is_dir():
        with suppress(OSError):  # Windows and some network file systems can't
            _sync(path, os.O_RDONLY)
    else:
        _sync(path, os.O_RDWR)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
