"""One run of a job, from its file to its outputs."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from lifeframe.errors import LifeframeWarning, OptionError
from lifeframe.errors.syntax import written_for
from lifeframe.jobs import checks, outputs
from lifeframe.jobs.computing import compute
from lifeframe.jobs.loading import load
from lifeframe.jobs.messages import caught_warnings, logger, within
from lifeframe.jobs.results import Results
from lifeframe.jobs.sources import input_files, read_sources
from lifeframe.reading.databases.secrets import Secrets, is_url


def run_job(path: Path, *, check: bool, on_warning: Callable[[LifeframeWarning], None]) -> Results:
    """Run a job. `on_warning` hears of each warning before anything is written, also when the run then fails."""
    if is_url(path):
        raise OptionError('That is a URL, not a job file. In a job file, write it under [log] as url = "${CMMS_URL}".')
    secrets = Secrets()
    with written_for("job"):
        return secrets.guard(lambda: _run(Path(os.path.expanduser(path)).absolute(), check, on_warning, secrets))


def _run(path: Path, check: bool, on_warning: Callable[[LifeframeWarning], None], secrets: Secrets) -> Results:
    job = load(path, secrets)
    inputs = [path, *input_files(job, path.parent)]
    with within("[output]"):
        places = outputs.outputs_of(job, path.parent, inputs)
    with ExitStack() as held:
        # Held while reading too, a lock keeps a slow run from replacing the results of one that began after it.
        if not check and outputs.can_lock_early(places):
            outputs.lock(places, held)
        with within("[output]"):
            for place in places:
                place.check()
        results = Results(job.name, outputs=[str(place) for place in places])
        try:
            with caught_warnings(results.warnings, secrets.hide):
                render = compute(job, read_sources(job, path.parent), results)
        finally:
            for warning in results.warnings:
                on_warning(warning)
        checks.check_warnings(job.checks, results.warnings)
        results.add_run_info()
        with within("[output]"):
            for place in places:
                place.check_results(results)
            if not check:
                if job.output.report is not None and render is not None:
                    logger.info("Drawing the report")
                    results.report = render()
                outputs.lock(places, held)
                outputs.publish(places, results)
    logger.info("Checked; nothing was written" if check else "Done")
    return results
