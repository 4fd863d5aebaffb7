"""What a message of reading advises can be typed where it is read: in Python, in a job file, or after a command."""

import re
import shlex
import tomllib

import pytest
import xlsxwriter

import lifeframe as lf
from lifeframe.errors.notices import held_notices
from lifeframe.jobs.init import write_job
from tests.jobs.support import command

PYTHON = re.compile(r"\b[a-z_]+=|True|False|lf\.|\{'|\['|\.rows|\w\(\)")
ROWS = [["asset", "date", "time", "failed"], *(["P-1", f"2024-01-{day}", day, 1] for day in range(13, 20))]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
FILES = {
    "unclear_number": TEXT.replace(",", ";").replace("\n", ";1,250\n").replace("1,250", "cost", 1).encode(),
    "guessed_encoding": TEXT.replace("P-1", "Łożysko pękło").encode("cp1250"),
    "rounded_ids": TEXT.replace("P-1", "1.23457E+11").encode(),
    "skipped_lines": (TEXT + "7 rows selected\n").encode(),
    "shifted": (TEXT + "P-1,2024-01-20,20,1,stray\n" * 6 + TEXT.partition("\n")[2] * 2).encode(),
    "no_header": TEXT.partition("\n")[2].encode(),
    "bad_bytes": b"\xef\xbb\xbf" + TEXT.encode() + b"\xff\n",
}
# The setting that ends each warning.
SETTINGS = {
    "several_sheets": ("sheet", "Work orders"),
    "unclear_number": ("decimal", "."),
    "guessed_encoding": ("encoding", "cp1250"),
}


def file_with(problem, folder):
    if problem in FILES:
        (path := folder / "log.csv").write_bytes(FILES[problem])
        return path
    with xlsxwriter.Workbook(path := folder / "log.xlsx") as book:
        for sheet in map(book.add_worksheet, ("Work orders", "Last year")):
            for index, row in enumerate(ROWS):
                sheet.write_row(index, 0, row)
    return path


def run(path, settings=""):
    job = path.with_name("own.toml")
    job.write_text(f'[log]\npath = "{path.name}"\n{settings}\n[tables.fit]\nmethod = "mle"', encoding="utf-8")
    result = command("run", job)
    return " ".join((result.stdout + result.stderr).split())


@pytest.mark.parametrize("problem", [*FILES, "several_sheets"])
def test_no_command_speaks_python(tmp_path, problem):
    path = file_with(problem, tmp_path)
    job = tmp_path / "job.toml"
    for said in (run(path), command("fit", path).output, command("init", path, "-o", job).output):
        assert re.search(rf"\[{problem}\]|Error:|shifted cells", said)
        assert not PYTHON.search(said)
    if job.exists():
        assert not PYTHON.search(job.read_text(encoding="utf-8"))
        assert "(in a job file)" not in job.read_text(encoding="utf-8")


@pytest.mark.parametrize("code", SETTINGS)
def test_following_the_advice_ends_the_warning(tmp_path, code):
    path, (key, value) = file_with(code, tmp_path), SETTINGS[code]
    with pytest.warns(lf.LifeframeWarning, match=f"{key}="):
        lf.read(path)

    line = re.search(f'{key} = "[^"]*"', run(path))[0]
    assert tomllib.loads(line) == {key: value}
    assert "Warning" not in run(path, line)

    flag = shlex.split(re.search(rf"--{key} (?:'[^']*'|\w+)", command("fit", path).stderr)[0])
    result = command("fit", path, *flag)
    assert (flag[1], result.exit_code, result.stderr) == (value, 0, "")

    command("init", path, "-o", tmp_path / "job.toml")
    section = (tmp_path / "job.toml").read_text(encoding="utf-8").partition("[records]")[0]
    assert tomllib.loads(section.replace(f"# {key} =", f"{key} ="))["log"][key] == value


@pytest.mark.parametrize(
    "setting", ["types = true", "types = { time = 1 }", "rename = ['a']", "header_line = true", "sheet = 2"]
)
def test_a_wrong_option_is_shown_as_the_job_has_it(tmp_path, setting):
    said = run(file_with("skipped_lines", tmp_path), setting)
    assert "Error: [log]" in said
    assert not PYTHON.search(said)


def test_a_job_file_has_no_key_for_its_own_encoding(tmp_path):
    (job := tmp_path / "job.toml").write_bytes("# Łożysko pękło".encode("cp1250"))
    with pytest.warns(lf.LifeframeWarning, match=r"cp1250.*\. Save it as UTF-8\.$"), pytest.raises(lf.OptionError):
        lf.run(job)


def test_a_warning_has_its_evidence_as_data(tmp_path):
    with held_notices() as notices:
        lf.read(file_with("rounded_ids", tmp_path))
    [notice] = [notice for notice in notices if notice.message()]
    assert (notice.code, notice.column, notice.rows, notice.example) == ("rounded_ids", "asset", 7, "1.23457E+11")


@pytest.mark.parametrize("name", ["${HOME}", "$${HOME}", "${ open", 'a "b"\\'])
def test_init_writes_a_name_so_that_the_job_reads_it_back(tmp_path, name):
    path = tmp_path / f"{name}.csv"
    path.write_text(TEXT, encoding="utf-8")
    write_job(path, None, job := tmp_path / "job.toml")
    job.write_text(job.read_text(encoding="utf-8").replace("[records]", "[records]\nfailure = true"), "utf-8")
    assert command("run", job, "--check").exit_code == 0
