"""A file of ours gives the same numbers read-only, in older drivers, where lifeframe is absent."""

import json
import os
import subprocess

import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import DISTS, differences, random_groups
from tests.support import ROOT

DRIVERS = ROOT / ".venv-drivers"

DATED = """
    WITH dated AS (
        SELECT time, failed, entry, TIMESTAMPTZ '2020-01-01' AS start, start + to_days("group"::INTEGER) AS stop
        FROM lives
    )
"""

QUERIES = [
    "SELECT repair, (life_fit(lives)).shape AS shape FROM lives GROUP BY 1 ORDER BY 1",
    f"{DATED} SELECT (life_rate(dated, since := '2020-02-01')).mttf AS mtbf FROM dated",
    f"{DATED} SELECT time, entry, failed FROM life_between('dated', '2020-02-01', '2020-02-29') ORDER BY ALL",
    f"{DATED} SELECT period::VARCHAR AS period, ttt, failures, mtbf_lower FROM life_periods('dated')",
    *(f"FROM life_mle('lives', groups := ['group'], dist := '{dist}')" for dist in DISTS),
    "FROM life_ttt_bounds('lives', groups := ['group'], one_sided := true)",
    "FROM life_mle('lives', groups := ['group'], modes := 'terminated')",
    "SELECT i, unnest(life_replacement(i / 2, 1000, 1, 5, shape_lower := i / 3)) FROM range(1, 9) AS shapes(i)",
    "FROM life_kaplan_meier('lives', groups := ['group'])",
    "SELECT age_known, unnest(life_weibull(time, failed, entry := entry)) FROM lives GROUP BY ROLLUP (1) ORDER BY 1",
    "SELECT unnest(life_mttf(time, failed, count := count)) FROM lives WHERE time > 1",
    "SELECT life_chi2_quantile(0.9, 7) AS a, life_weibull_quantile(0.1, 2, 9) AS b, "
    "life_weibull_reliability(3, 2, 9) AS c, life_version() AS version",
]

# Each program takes the file and the queries, and prints its version and the results. No extension may load.
PYTHON = """
import duckdb, importlib.util, json, sys
assert importlib.util.find_spec("lifeframe") is None
config = {"enable_external_access": False, "autoload_known_extensions": False}
connection = duckdb.connect(sys.argv[1], read_only=True, config=config)
tables = []
for query in sys.argv[2:]:
    rows = connection.execute(query).fetchall()
    tables.append([dict(zip([column[0] for column in connection.description], row)) for row in rows])
print(json.dumps([duckdb.__version__, tables]))
"""
NODE = """
import { DuckDBInstance, version } from "@duckdb/node-api";
const [file, ...queries] = process.argv.slice(1);
const config = { access_mode: "READ_ONLY", enable_external_access: "false", autoload_known_extensions: "false" };
const connection = await (await DuckDBInstance.create(file, config)).connect();
const tables = [];
for (const query of queries) tables.push((await connection.runAndReadAll(query)).getRowObjectsJS());
console.log(JSON.stringify([version(), tables], (_, value) => (typeof value === "bigint" ? Number(value) : value)));
"""


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """A file, and what the queries give here."""
    file = tmp_path_factory.mktemp("drivers") / "life.duckdb"
    with lf.sql._connect(file) as connection:
        connection.register("given", random_groups(seed=6, groups=80).to_arrow())
        connection.execute("CREATE TABLE lives AS FROM given")
        lf.sql.install(connection)
        return file, [connection.sql(query).pl() for query in QUERIES]


def check(driver, command, database):
    """Run the queries with a driver, compare their results, and return the driver's version."""
    if not (DRIVERS / driver).is_dir():
        report = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        report("the older DuckDB drivers are not installed: run .ci/install-drivers")
    file, expected = database
    run = subprocess.run([*command, file, *QUERIES], cwd=DRIVERS / driver, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    version, tables = json.loads(run.stdout)
    for rows, table in zip(tables, expected, strict=True):
        assert list(rows[0]) == table.columns
        assert differences(pl.DataFrame(rows, table.schema), table) == []
    return version


def test_duckdb_1_4_for_python(database):
    assert check("python", [DRIVERS / "python/bin/python", "-I", "-c", PYTHON], database).startswith("1.4.")


def test_node_driver(database):
    assert check("node", ["node", "--input-type=module", "-e", NODE], database).startswith("v")
