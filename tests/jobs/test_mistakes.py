"""A wrong job file gets exit code 2, the way to mend it, and no traceback; and it writes nothing."""

import pytest

from tests.jobs.postgres import free_port
from tests.jobs.support import FILES, FOLDER, RECORDS, TABLES, command

JOB = FILES + RECORDS + TABLES + FOLDER


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("[output]", "[outputs]", "no key 'outputs'. Did you mean 'output'?"),
        ("[log]", "[logs]", "Did you mean 'log'?"),
        ("[tables.mttf]", "[table.mttf]", "Did you mean 'tables'?"),
        ("folder =", "foldr =", "[output] has no key 'foldr'. Did you mean 'folder'?"),
        ('path = "log.csv"', 'pth = "log.csv"', "Did you mean 'path'?"),
        ('path = "log.csv"', 'path = "log.csv"\nseperator = ","', "Did you mean 'separator'?"),
        ("failure =", "failures =", "[records] has no key 'failures'. Did you mean 'failure'?"),
        ("method =", "methd =", "Did you mean 'method'?"),
        ('by = "model"', "confidense = 0.9", "[tables.mttf] has no key 'confidense'. Did you mean 'confidence'?"),
        ('by = "model"', 'form = "lives"', "Did you mean 'from'?"),
        ('"ttt_bounds"', '"ttt_bound"', "Did you mean 'ttt_bounds'?"),
        ('by = "model"', 'from = "live"', "Did you mean 'lives'?"),
        ('by = "model"', 'from = "mttf"', "itself"),
        ('by = "model"', 'by = "modl"', """[tables.mttf] by = "modl" is not a column. Did you mean 'model'?"""),
        ('date = "date"', 'date = "dat"', """[records] date = "dat" is not a column. Did you mean 'date'?"""),
        ('by = "model"', "confidence = 95", "write 0.95"),
        ("[log]", 'folder = "out"\n[log]', "belongs under [output]."),
        ('failure = { type = "CM" }', "", "Left to fill in:\n  failure: which rows are failures"),
        ('failure = { type = "CM" }', "failure = { type = [] }", "Left to fill in:\n  failure"),
        ('{ type = "CM" }', '{ type = { regex = "(" } }', "pattern '(' is not valid"),
        ('{ type = "CM" }', '{ type = { regexp = "C" } }', 'Write a pattern as { regex = "…" }'),
        ("installed =", 'assets = "assets.csv"\ninstalled =', "section of its own: [assets]"),
        ('"ttt_bounds"\nby = "model"', '"predict"\nat = 1', 'as in from = "weibull"'),
        ('"ttt_bounds"', '"forecast"', "Left to fill in:\n  horizon"),
        ('"ttt_bounds"', '"forecast"\nhorizon = 1\nfits = ["a"]', "is not a table"),
        ('method = "ttt_bounds"', "", "needs a method"),
        ("[tables.mttf]", "[tables]", "must be a section"),
        ("[tables.mttf]", "[tables.Lives]", "can't have this name"),
        ("[tables.mttf]", '[tables."../mttf"]', "can't be a file's name"),
        ('"log.csv"', '"lg.csv"', "lg.csv"),
        ('"log.csv"', "3", "[log] path must be text in quotes, not 3."),
        ('"log.csv"', '"C:\\data\\log.csv"', "single quotes"),
        ('"log.csv"', "log.csv", "not valid TOML: Invalid value (at line 3"),
        ('"log.csv"', '"log.csv"\nurl = "sqlite:///a.db"', "not both"),
        ('"log.csv"', '"log.csv"\ntable = "orders"', "applies to a database"),
        ('path = "log.csv"', 'url = "sqlite:///a.db"', "either query"),
        ('path = "log.csv"', 'url = "${NO_SUCH_URL}"', "${NO_SUCH_URL}, but that environment variable is not set"),
        ('[log]\npath = "log.csv"', "", "needs a [log] section"),
        ('"out"', '"out"\nformat = "excel"', "format must be 'parquet', 'csv' or 'xlsx', not 'excel'."),
        ('"out"', '"out"\nschema = "life"', "applies to url"),
        ('"out"', '"log.csv"', "is a file, and this job needs a folder"),
        ('folder = "out"', 'duckdb = "x"\nreport = "x"', "Two outputs"),
        ('folder = "out"', 'url = "duckdb:///life.duckdb"', "write duckdb ="),
        ("[output]", "[checks]\nmax_age = 3\n[output]", 'such as "3d"'),
        ("[output]", "[checks]\nmax_lost_share = 5\n[output]", "less than or equal to 1, not 5"),
        ("[output]", '[checks]\nfail_on = ["lost_failure"]\n[output]', "Did you mean 'lost_failures'?"),
        ("[output]", "[checks]\nmin_row = 1\n[output]", "Did you mean 'min_rows'?"),
        (RECORDS + TABLES, "", "nothing to do"),
        (RECORDS, "", "needs a [records] section"),
    ],
)
def test_a_mistake_is_named(site, right, wrong, message):
    assert right in JOB
    result = command("run", site.write("job.toml", JOB.replace(right, wrong, 1)))
    assert result.exit_code == 2
    assert message in result.stderr
    assert "Traceback" not in result.output
    assert not site.out.exists()


@pytest.mark.parametrize(("name", "message"), [("absent.toml", "no job file"), ("log.csv", "lifeframe init")])
def test_what_is_not_a_job_file(site, name, message):
    result = command("run", site.home / name)
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("method", ["__class__", "_run", "plot", "write_csv", "os.system"])
def test_only_the_listed_methods_can_be_called(site, method):
    result = command("run", site.job(tables=f'[tables.x]\nmethod = "{method}"'))
    assert result.exit_code == 2
    assert "is not a method" in result.stderr


def test_text_that_looks_like_code_is_only_text(site):
    code = f"__import__('pathlib').Path('{site.home.as_posix()}/ran').touch()"
    for part in ({"records": RECORDS.replace('{ type = "CM" }', f'"{code}"')}, {"tables": f'{TABLES}time = "{code}"'}):
        result = command("run", site.job(**part))
        assert result.exit_code == 2
        assert "is not a column" in result.stderr
    assert not (site.home / "ran").exists()


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://127.0.0.1:{port}/db?plugin=mine",
        "mssql://127.0.0.1:{port}/db?driver=./mine.so",
        "mssql://127.0.0.1:{port}/db?odbc_connect=Driver%3D.%2Fmine.so",
    ],
)
def test_a_url_cannot_load_code(site, url):
    source = f'[log]\nurl = "{url.format(port=free_port())}"\ntable = "t"'
    result = command("run", site.job(sources=source))
    assert result.exit_code == 2
    assert "could load or run code" in result.stderr
