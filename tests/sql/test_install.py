"""Installing and upgrading the macros."""

import duckdb
import pytest

import lifeframe as lf

PUBLIC = {
    *("life_fit", "life_rate", "life_between", "life_periods"),
    *("life_mle", "life_ttt_bounds", "life_kaplan_meier", "life_weibull", "life_mttf", "life_replacement"),
    *("life_weibull_reliability", "life_weibull_quantile", "life_chi2_quantile", "life_version"),
}


def macros(connection):
    rows = connection.sql("SELECT function_name, comment, macro_definition FROM duckdb_functions() WHERE NOT internal")
    return {name: (comment, definition) for name, comment, definition in rows.fetchall()}


def version(connection):
    return connection.execute("SELECT life_version()").fetchall()[0][0]


@pytest.fixture
def older():
    """A database with another version's macros, and objects of the user's own."""
    with duckdb.connect() as connection:
        connection.execute(
            """
            CREATE MACRO life_version() AS '0.0.0';
            COMMENT ON MACRO life_version IS 'lifeframe: the version.';
            CREATE MACRO _life_retired(x) AS TABLE SELECT x;
            COMMENT ON MACRO TABLE _life_retired IS 'lifeframe: private.';
            CREATE MACRO life_cycle_cost(x) AS 2 * x;
            CREATE TABLE life_records AS SELECT 7 AS x;
            CREATE VIEW installed AS SELECT life_version();
            """
        )
        yield connection


def test_names_and_comments():
    with duckdb.connect() as connection:
        lf.sql.install(connection)
        found = macros(connection)
        assert {name for name in found if not name.startswith("_life_")} == PUBLIC
        assert all(comment.startswith("lifeframe: ") for comment, _ in found.values())
        lf.sql.install(connection)
        assert macros(connection) == found


def test_upgrade_replaces_ours_and_leaves_the_users_alone(older):
    lf.sql.install(older)
    assert "_life_retired" not in macros(older)
    assert older.sql("SELECT life_cycle_cost(x), installed.* FROM life_records, installed").fetchall() == [
        (14, lf.__version__)
    ]


def test_failed_upgrade_changes_nothing(older, monkeypatch):
    before, definitions = macros(older), lf.sql._definitions()
    monkeypatch.setattr(lf.sql, "_definitions", lambda: definitions + "SELECT error('interrupted');")
    with pytest.raises(duckdb.Error, match="interrupted"):
        lf.sql.install(older)
    assert macros(older) == before


def test_joins_the_callers_transaction(older):
    older.begin()
    lf.sql.install(older)
    assert version(older) == lf.__version__
    older.rollback()
    assert version(older) == "0.0.0"


def test_refuses_to_replace_a_users_macro(older):
    older.execute("CREATE MACRO LIFE_MTTF(x) AS x")
    with pytest.raises(lf.DataError, match="LIFE_MTTF"):
        lf.sql.install(older)
    assert version(older) == "0.0.0"


def test_installs_in_the_current_schema_only(older):
    older.execute("CREATE SCHEMA reliability; USE reliability")
    lf.sql.install(older)
    assert older.sql("SELECT life_version(), main.life_version()").fetchall() == [(lf.__version__, "0.0.0")]


def test_script_is_plain_sql_that_a_template_engine_leaves_alone(older):
    script = lf.sql._script()
    assert script.isascii()
    assert not any(mark in script for mark in ("{{", "{%", "{#"))
    older.execute(script)
    assert version(older) == lf.__version__


def test_new_file_has_the_old_format_and_keeps_it(tmp_path):
    file = tmp_path / "new folder" / "it's.duckdb"
    assert [lf.sql._install_file(file) for _ in range(2)] == ["v1.4.0+"] * 2
    with duckdb.connect(file, read_only=True) as connection:
        assert version(connection) == lf.__version__
        with pytest.raises(lf.OptionError, match="read-only"):
            lf.sql.install(connection)
        with pytest.raises(OSError, match="close that first"):
            lf.sql._install_file(file)


def test_refuses_what_is_not_a_database(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("time,failed\n1,true\n")
    with pytest.raises(lf.DataError, match="not a DuckDB database"):
        lf.sql._install_file(file)
    assert file.read_text() == "time,failed\n1,true\n"
    with pytest.raises(lf.OptionError, match="takes a DuckDB connection"):
        lf.sql.install("life.duckdb")
