"""The tables of the result store, as the migrations that lead from an empty file to today's."""

from pathlib import Path

from chorebench.bench.campaign.database import Database
from chorebench.models.errors import InputError

_TO_FORMAT_1 = """
BEGIN;
CREATE TABLE instances (
    id INTEGER PRIMARY KEY, digest TEXT UNIQUE, unconstrained TEXT, content TEXT);
CREATE TABLE methods (
    id INTEGER PRIMARY KEY, fairness TEXT, code TEXT, epsilon TEXT,
    UNIQUE (fairness, code, epsilon));
CREATE TABLE machines (id INTEGER PRIMARY KEY, description TEXT UNIQUE);
CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT, settings TEXT, plan TEXT);
CREATE TABLE results (
    id INTEGER PRIMARY KEY, instance INTEGER, method INTEGER, run INTEGER, machine INTEGER,
    solver TEXT, time_limit REAL, status TEXT, seconds REAL, owner TEXT, social_cost TEXT,
    lower_bound TEXT, guarantee TEXT, hit_limit INTEGER, message TEXT, traceback TEXT);
CREATE INDEX results_by_instance ON results (instance);
CREATE TABLE cases (
    position INTEGER PRIMARY KEY, name TEXT, family TEXT, seed INTEGER, agents INTEGER,
    items INTEGER, instance INTEGER);
PRAGMA user_version = 1;
COMMIT;
"""

_TO_FORMAT_2 = """
BEGIN;
ALTER TABLE cases ADD COLUMN params TEXT DEFAULT '{}';
ALTER TABLE cases ADD COLUMN rules TEXT DEFAULT '';
CREATE TABLE measured (
    instance INTEGER, code TEXT, owner TEXT, run INTEGER, value TEXT,
    PRIMARY KEY (instance, code, owner));
CREATE TABLE certified (
    instance INTEGER, fairness TEXT, optimum TEXT, file TEXT, digest TEXT,
    PRIMARY KEY (instance, fairness));
PRAGMA user_version = 2;
COMMIT;
"""

# No table changes. But for goods, minus the welfare now stands where a cost would, which would
# mislead a release that knows only chores.
_TO_FORMAT_3 = "PRAGMA user_version = 3;"

_TO_FORMAT_4 = """
BEGIN;
ALTER TABLE cases ADD COLUMN suite TEXT DEFAULT '';
PRAGMA user_version = 4;
COMMIT;
"""

# An unconstrained optimum may now be NULL, for one that was not found within `search_limit`
# seconds. A later run may find it, so each finished run keeps what it knew in `cases`.
#
# A method has an objective. A result has its value and its bound, with no minus for goods, and a
# sign that says which way is better. Both tables are made anew, since SQLite changes no constraint,
# and its older versions rename no column.
_TO_FORMAT_5 = """
BEGIN;
ALTER TABLE instances ADD COLUMN search_limit REAL;
ALTER TABLE cases ADD COLUMN skipped_objectives TEXT DEFAULT '';
ALTER TABLE cases ADD COLUMN lacks_unconstrained INTEGER DEFAULT 0;

ALTER TABLE methods RENAME TO earlier_methods;
CREATE TABLE methods (
    id INTEGER PRIMARY KEY, fairness TEXT, code TEXT, epsilon TEXT, objective TEXT,
    UNIQUE (fairness, code, epsilon, objective));
INSERT INTO methods SELECT id, fairness, code, epsilon, 'utilitarian' FROM earlier_methods;
DROP TABLE earlier_methods;

ALTER TABLE results RENAME TO earlier_results;
CREATE TABLE results (
    id INTEGER PRIMARY KEY, instance INTEGER, method INTEGER, run INTEGER, machine INTEGER,
    solver TEXT, time_limit REAL, status TEXT, seconds REAL, owner TEXT, value TEXT, bound TEXT,
    sign INTEGER, guarantee TEXT, hit_limit INTEGER, message TEXT, traceback TEXT);
INSERT INTO results
    SELECT id, instance, method, run, machine, solver, time_limit, status, seconds, owner,
        social_cost, lower_bound, 1, guarantee, hit_limit, message, traceback
    FROM earlier_results;
DROP TABLE earlier_results;
CREATE INDEX results_by_instance ON results (instance);

CREATE TABLE of_goods AS SELECT id FROM instances WHERE instr(content, '"kind":"goods"');
UPDATE results SET sign = -1, value = ltrim(value, '-'), bound = ltrim(bound, '-')
    WHERE instance IN of_goods;
UPDATE instances SET unconstrained = ltrim(unconstrained, '-') WHERE id IN of_goods;
UPDATE certified SET optimum = ltrim(optimum, '-') WHERE instance IN of_goods;
DROP TABLE of_goods;
PRAGMA user_version = 5;
COMMIT;
"""

# A certificate has an objective.
_TO_FORMAT_6 = """
BEGIN;
ALTER TABLE certified RENAME TO earlier_certified;
CREATE TABLE certified (
    instance INTEGER, fairness TEXT, objective TEXT, optimum TEXT, file TEXT, digest TEXT,
    PRIMARY KEY (instance, fairness, objective));
INSERT INTO certified
    SELECT instance, fairness, 'utilitarian', optimum, file, digest FROM earlier_certified;
DROP TABLE earlier_certified;
PRAGMA user_version = 6;
COMMIT;
"""

_MIGRATIONS = (_TO_FORMAT_1, _TO_FORMAT_2, _TO_FORMAT_3, _TO_FORMAT_4, _TO_FORMAT_5, _TO_FORMAT_6)
FORMAT_VERSION = len(_MIGRATIONS)


def upgrade(database: Database, path: Path | None) -> None:
    """Bring an empty or an older database to today's format. Messages name the ``path``."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a newer chorebench; this one reads up to "
            f"format {FORMAT_VERSION}, so upgrade it"
        )
    if version < 1 and database.execute("SELECT * FROM sqlite_master").fetchone():
        raise InputError(f"{path} is not a result store")
    for script in _MIGRATIONS[version:]:
        database.execute_script(script)
