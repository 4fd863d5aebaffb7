"""Records what commit 10b49ad gives and stores. The files that it wrote here are never to be made by a later commit.

    git clone . ../first && git -C ../first checkout 10b49ad
    PYTHONPATH=../first python tests/compatibility/record.py

`recorded.json` has the outcome of each call in program.py. `stored.tar.xz` has the outputs of job.toml, and in
`read.json` what that commit read back from them. The log and the register come from that commit's simulated plant.
"""

import json
import os
import shutil
import subprocess
import tarfile
import tempfile
from contextlib import chdir, contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path

import program
from outcomes import KINDS, outcome

import lifeframe as lf
from fixtures import simulate

HERE = Path(__file__).resolve().parent
STORED = ["parquet", "csv", "xlsx", "life.duckdb", "warehouse.db", "report.html", "read.json"]


def write_plant():
    assets = {"Slurry pump": 4, "Level transmitter": 5, "Transformer": 1}
    simulate.MODELS = [model._replace(assets=assets[model.name]) for model in simulate.MODELS if model.name in assets]
    simulate.START = datetime(2021, 1, 1)
    simulate.write(HERE)


@contextmanager
def in_new_folder():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("work_orders.csv", "assets.csv", "job.toml"):
            shutil.copy(HERE / name, name)
        yield


def record_program():
    recorded = {}
    for kind, native in KINDS.items():
        with in_new_folder():
            frame_type = type(native(lf.read("assets.csv")))
            for name, call in program.on_frames(native).items():
                if (given := outcome(call, frame_type)) != recorded.setdefault(name, given):
                    recorded[f"{name} ({kind})"] = given
    for name, call in program.OTHERS.items():
        with in_new_folder():
            recorded[name] = outcome(call)
    lines = [f"{json.dumps(name)}:{json.dumps(given, separators=(',', ':'))}" for name, given in recorded.items()]
    (HERE / "recorded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_outputs():
    def anonymous(member):
        if "/.lifeframe/" in f"{member.name}/":
            return None
        if member.isfile():
            assert os.getcwd().encode() not in Path(member.name).read_bytes(), member.name
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return member

    with in_new_folder():
        for os.environ["FORMAT"] in ("parquet", "csv", "xlsx"):
            lf.run("job.toml")
        read = {"macros": outcome(program.stored_macros)}
        for output in program.OUTPUTS:
            read[f"tables in {output}"] = outcome(partial(program.tables_in, output))
            read[f"decisions from {output}"] = outcome(partial(program.decisions_from, output))
        Path("read.json").write_text(json.dumps(read), encoding="utf-8")
        with tarfile.open(HERE / "stored.tar.xz", "w:xz") as archive:
            for name in STORED:
                archive.add(name, filter=anonymous)


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "describe", "--always", "--dirty"], cwd=lf.__path__[0], text=True)
    if not commit.startswith("10b49ad") or "dirty" in commit:
        raise SystemExit(__doc__)
    os.environ["FORMAT"] = "parquet"
    write_plant()
    record_program()
    record_outputs()
