"""The result store: one SQLite file, to which results are only ever added."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from chorebench.bench.campaign.database import Database
from chorebench.bench.campaign.locking import holding
from chorebench.bench.campaign.parameters import NONE, as_json
from chorebench.bench.campaign.plan import Method, Plan, Run, Shape
from chorebench.bench.campaign.settings import Case
from chorebench.bench.campaign.snapshot import snapshot
from chorebench.bench.workers.job import Outcome, instance_text, storable
from chorebench.models.errors import InputError
from chorebench.models.instance import Instance
from chorebench.models.kinds import CHORES, GOODS, Kind
from chorebench.models.numbers import exact_text
from chorebench.solvers.task import CLOSED, EXACT
from chorebench.solvers.unconstrained import least_loss

FILE_NAME, PROOFS = "results.sqlite", "proofs"
FORMAT_VERSION = 4
_FOR_THE_REPORT = "files", "report", "uses"  # of a run's settings

_FORMAT_1 = """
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
_FORMAT_2 = f"""
BEGIN;
ALTER TABLE cases ADD COLUMN params TEXT DEFAULT '{NONE}';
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
# No table changes. For goods, minus the welfare stands where a cost would, which would mislead an
# earlier release.
_FORMAT_3 = "PRAGMA user_version = 3;"
_FORMAT_4 = """
BEGIN;
ALTER TABLE cases ADD COLUMN suite TEXT DEFAULT '';
PRAGMA user_version = 4;
COMMIT;
"""


class StoredCase(NamedTuple):
    name: str
    family: str
    seed: int | None
    agents: int
    items: int
    instance: int
    params: str
    rules: str  # its `traits`, with spaces between
    suite: str  # that knows its optima
    unconstrained: str  # empty if the rules allow nothing

    @property
    def shape(self) -> Shape:
        return Shape(self.agents, self.rules, self.suite)

    @property
    def kind(self) -> Kind:
        return GOODS if "goods" in self.rules.split() else CHORES

    @property
    def labels(self) -> tuple[str, int | None, str]:
        return self.family, self.seed, self.params


class Certificate(NamedTuple):
    """One that the checker has passed."""

    optimum: str  # empty if no allocation is fair
    file: str
    digest: str

    def covers(self, outcome: Outcome) -> bool:
        return outcome.status in (*CLOSED, *EXACT) and self.optimum == (outcome.social_cost or "")


class Origin(NamedTuple):
    run: int
    machine: int
    time_limit: float


def digest_of(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()[:32]


def least_cost_text(instance: Instance) -> str:
    return "" if (cost := least_loss(instance)) is None else exact_text(cost)


@contextmanager
def open_store(folder: Path | None, writing: bool) -> Iterator["Store"]:
    """With no folder, the store is in memory. A writer has the folder to herself, and a reader
    gets a copy, whose changes leave no trace.
    """
    path = folder / FILE_NAME if folder else None
    if path and not writing and not path.is_file():
        raise InputError(f"{path} is missing; give the output folder of chorebench run")
    with ExitStack() as stack:
        try:
            hold = stack.enter_context(holding(folder)) if folder and writing else None
            opened = stack.enter_context(snapshot(path)) if path and not writing else path
            database = stack.enter_context(closing(Database(opened, hold)))
            _upgrade(database, path)
            yield Store(database)
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{path}: {error}. If the disk is full, free some space and run again; "
                "the results stored so far are kept"
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: {error}; move it away to start afresh") from None


def _upgrade(database: Database, path: Path | None) -> None:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, from a newer chorebench; this one reads up to "
            f"format {FORMAT_VERSION}, so upgrade it"
        )
    if version < 1 and database.execute("SELECT * FROM sqlite_master").fetchone():
        raise InputError(f"{path} is not a result store")
    for script in (_FORMAT_1, _FORMAT_2, _FORMAT_3, _FORMAT_4)[version:]:
        database.patiently(partial(_apply, database.connection, script))


def _apply(connection: sqlite3.Connection, script: str) -> None:
    try:
        connection.executescript(script)
    finally:
        connection.rollback()  # of a script that a reader stopped halfway


class Store:
    def __init__(self, database: Database) -> None:
        self._execute, self.commit = database.execute, database.commit
        self._methods = {row[0]: Method(*row[1:]) for row in self._execute("SELECT * FROM methods")}
        self._machines: dict[str, int] = {}
        self._horizon = math.inf  # the last run whose results count

    def add_case(self, case: Case) -> StoredCase:
        instance, content = case.instance, instance_text(case.instance)
        digest = digest_of(content)
        query = "SELECT id, unconstrained FROM instances WHERE digest = ?"
        if (found := self._execute(query, (digest,)).fetchone()) is None:
            cheapest = least_cost_text(instance)
            insert = "INSERT INTO instances VALUES (NULL, ?, ?, ?)"
            found = self._execute(insert, (digest, cheapest, content)).lastrowid, cheapest
        names = storable(instance.name), storable(case.family)
        seed = instance.seed
        if not (seed is None or (isinstance(seed, Integral) and abs(seed) < 2**63)):
            raise InputError(f"{instance.name}: a seed is a whole number of up to 63 bits")
        seed, size = None if seed is None else int(seed), (instance.n, instance.m)
        return StoredCase(
            *names,
            seed,
            *size,
            found[0],
            as_json(instance.params),
            " ".join(instance.traits),
            "",
            found[1],
        )

    def content(self, instance: int) -> tuple[str, str]:
        """An instance's text, and the digest that it was stored under."""
        query = "SELECT content, digest FROM instances WHERE id = ?"
        return self._execute(query, (instance,)).fetchone()

    def method_id(self, method: Method) -> int:
        self._execute("INSERT OR IGNORE INTO methods VALUES (NULL, ?, ?, ?)", method)
        query = "SELECT id FROM methods WHERE (fairness, code, epsilon) = (?, ?, ?)"
        (found,) = self._execute(query, method).fetchone()
        self._methods[found] = method
        return found

    def machine_id(self, description: str) -> int:
        if description not in self._machines:
            self._execute("INSERT OR IGNORE INTO machines VALUES (NULL, ?)", (description,))
            query = "SELECT id FROM machines WHERE description = ?"
            (self._machines[description],) = self._execute(query, (description,)).fetchone()
        return self._machines[description]

    def begin_run(self, settings: dict[str, Any]) -> int:
        started = datetime.now(UTC).isoformat(timespec="seconds")
        insert = "INSERT INTO runs VALUES (NULL, ?, ?, NULL)"
        return self._execute(insert, (started, json.dumps(settings))).lastrowid or 0

    def add_result(self, key: tuple[int, int], solver: str, origin: Origin, done: Outcome) -> None:
        values = (*key, origin.run, origin.machine, solver, origin.time_limit, *done)
        self._execute(f"INSERT INTO results VALUES (NULL{', ?' * len(values)})", values)

    def carry_proof(self, instance: int, run: Run) -> bool:
        """File any proof by other code of this solver under its present code too."""
        query = (
            "SELECT id, method FROM results WHERE instance = ? AND solver = ? "
            "AND status IN (?, ?) ORDER BY id DESC"
        )
        wanted = run.method.fairness, run.method.edition
        for result, method in self._execute(query, (instance, run.solver, *EXACT)).fetchall():
            if (self._methods[method].fairness, self._methods[method].edition) == wanted:
                kept = ", ".join(("instance", "solver", *Origin._fields, *Outcome._fields))
                copy = f"INSERT INTO results (method, {kept}) SELECT ?, {kept} FROM results"
                self._execute(f"{copy} WHERE id = ?", (self.method_id(run.method), result))
                return True
        return False

    def results(self, instance: int) -> tuple[dict[Method, Outcome], dict[Method, Origin]]:
        """The latest result of each method."""
        columns = ", ".join(("method", *Origin._fields, *Outcome._fields))
        query = f"SELECT {columns} FROM results WHERE instance = ? AND run <= ? ORDER BY id"
        found = self._execute(query, (instance, self._horizon))
        rows = [(self._methods[row[0]], row) for row in found]
        outcomes = {method: Outcome(*row[4:]) for method, row in rows}
        return outcomes, {method: Origin(*row[1:4]) for method, row in rows}

    def add_measurement(self, instance: int, code: str, owner: str, run: int, value: str) -> None:
        values = instance, code, owner, run, value
        self._execute("INSERT INTO measured VALUES (?, ?, ?, ?, ?)", values)

    def measurements(self, instance: int) -> dict[tuple[str, str], str]:
        """The values of measures, by code and allocation."""
        query = "SELECT code, owner, value FROM measured WHERE instance = ? AND run <= ?"
        found = self._execute(query, (instance, self._horizon))
        return {(code, owner): value for code, owner, value in found}

    def set_certificate(self, instance: int, fairness: str, kept: Certificate | None) -> None:
        self._execute(
            "DELETE FROM certified WHERE (instance, fairness) = (?, ?)", (instance, fairness)
        )
        if kept:
            self._execute(
                "INSERT INTO certified VALUES (?, ?, ?, ?, ?)", (instance, fairness, *kept)
            )

    def certificates(self, instance: int) -> dict[str, Certificate]:
        query = "SELECT fairness, optimum, file, digest FROM certified WHERE instance = ?"
        return {row[0]: Certificate(*row[1:]) for row in self._execute(query, (instance,))}

    def finish_run(self, run: int, plan: Plan, cases: list[StoredCase]) -> None:
        """Record what the CSV files show."""
        self._execute("DELETE FROM cases")
        insert = "INSERT INTO cases VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        for case in cases:
            self._execute(insert, case[:-1])
        self._execute("UPDATE runs SET plan = ? WHERE id = ?", (plan.to_json(), run))
        self.commit()

    def last_finished(self) -> tuple[Plan, list[StoredCase]]:
        """The campaign that the CSV files show. Until it is replaced, later results stay unseen."""
        query = "SELECT plan, id FROM runs WHERE plan NOT NULL ORDER BY id DESC"
        if (last := self._execute(query).fetchone()) is None:
            raise InputError("no run in this folder has ended; run it again to resume")
        self._horizon = last[1]
        query = (
            "SELECT name, family, seed, agents, items, instance, params, rules, suite, "
            "unconstrained FROM cases JOIN instances ON instances.id = instance ORDER BY position"
        )
        return Plan.from_json(last[0]), [StoredCase(*row) for row in self._execute(query)]

    def last_settings(self) -> dict[str, Any]:
        """Of the last finished run: its limits, ``report``, and how it read its ``files``."""
        query = "SELECT settings FROM runs WHERE plan NOT NULL ORDER BY id DESC"
        return json.loads(self._execute(query).fetchone()[0])

    def described(self, origin: Origin) -> dict[str, Any]:
        query = (
            "SELECT started, settings, description FROM runs, machines "
            "WHERE runs.id = ? AND machines.id = ?"
        )
        started, settings, machine = self._execute(query, origin[:2]).fetchone()
        settings = {k: v for k, v in json.loads(settings).items() if k not in _FOR_THE_REPORT}
        return {"started": started, "settings": settings} | json.loads(machine)
