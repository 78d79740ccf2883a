"""The SQLite file that holds every finished run of an output folder. docs/formats.md describes it."""

import contextlib
import fcntl
import json
import math
import shutil
import sqlite3
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from scip_anytime.archive import ArchivedSolution, Values
from scip_anytime.errors import Error, InputError
from scip_anytime.files import STORE_FILE, make_folder
from scip_anytime.plan import Plan, Settings
from scip_anytime.scoring.outcome import Outcome, Profile, Status
from scip_anytime.scratch import no_room, scratch_folder
from scip_anytime.space.space import Configuration
from scip_anytime.stages import plan_from_flat

FORMAT = 4
Phase = Literal["search", "test", "explain"]

_PATIENCE = 30  # seconds to wait for another program's lock
_APPLICATION_ID = int.from_bytes(b"SCAT")
SOLUTIONS_TABLE = """
CREATE TABLE solutions (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    instance TEXT,
    objective REAL,
    dated REAL NOT NULL,
    content BLOB NOT NULL
);
"""
_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE configurations (id INTEGER PRIMARY KEY, settings TEXT NOT NULL UNIQUE, assigned TEXT NOT NULL);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    phase TEXT NOT NULL,
    configuration INTEGER NOT NULL REFERENCES configurations,
    instance TEXT NOT NULL,
    seed INTEGER NOT NULL,
    status TEXT NOT NULL,
    seconds REAL NOT NULL,
    profile TEXT NOT NULL,
    detail TEXT NOT NULL,
    notes TEXT NOT NULL,
    ended_at REAL NOT NULL,
    bounds TEXT
);
CREATE UNIQUE INDEX each_run_once ON runs (phase, configuration, instance, seed) WHERE status != 'stopped';
CREATE TABLE leaders (
    id INTEGER PRIMARY KEY,
    configuration INTEGER NOT NULL REFERENCES configurations,
    since REAL NOT NULL,
    horizon REAL
);
{SOLUTIONS_TABLE}
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_ADVICE = {
    sqlite3.SQLITE_FULL: "Is the disk full? Make room, and repeat the command.",
    sqlite3.SQLITE_IOERR: "The file system failed, or a quota is used up. Check it, and repeat the command.",
    sqlite3.SQLITE_BUSY: "Another program holds it, such as a database viewer. Close that, and repeat the command.",
}
_HEADER_BYTES = 100  # they hold a counter that every transaction raises


def _has_locks(folder: Path) -> bool:
    """Some file systems of clusters have none, and SQLite takes that for a lock that never opens."""
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@dataclass(frozen=True, slots=True)
class StoredRun:
    configuration: int
    instance: str
    seed: int
    outcome: Outcome
    ended_at: float = 0.0
    """Wall seconds into its phase."""


class Store:
    """Open it in a `with` block. One process may write, and any number may read meanwhile."""

    def __init__(self, folder: Path, *, write: bool = False) -> None:
        self.folder, self.path = folder, folder / STORE_FILE
        self._resources = contextlib.ExitStack()
        try:
            self._open(write)
        except BaseException:
            self._resources.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def _open(self, write: bool) -> None:
        if write:
            make_folder(self.folder)
            self._lock()
        elif not self.path.is_file():
            raise InputError(f"not an output folder: it has no {STORE_FILE}", self.folder)
        with self._explained():
            self._connect(write)
            if write and not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                self._db.executescript(_SCHEMA)
            if self._pragma("application_id") != _APPLICATION_ID:
                raise InputError("not a store of scip-anytime", self.path)
            self.format: int = self._pragma("user_version")
            if self.format > FORMAT:
                raise InputError(f"has format {self.format}, from a newer scip-anytime; upgrade to open it", self.path)
            if (verdict := self._pragma("quick_check(1)")) != "ok":
                raise sqlite3.DatabaseError(verdict)
            if write:
                # Not WAL, which is unsafe on the network file systems of clusters.
                self._pragma("journal_mode = TRUNCATE")
                self._db.execute("PRAGMA synchronous = FULL")  # with this journal, less can lose runs to a power cut

    def _connect(self, write: bool) -> None:
        """A reader never writes. Without locks, or after a writer was killed, it reads a copy."""

        def connect(file: Path, options: str) -> None:
            self._db = sqlite3.connect(f"{file.resolve().as_uri()}?{options}", timeout=_PATIENCE, uri=True)
            self._resources.callback(self._db.close)

        has_locks = _has_locks(self.folder)
        if write:
            return connect(self.path, f"mode=rwc&nolock={int(not has_locks)}")
        try:
            if has_locks:
                connect(self.path, "mode=ro")
                self._pragma("user_version")
                return None
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_READONLY:
                raise
        copy = snapshot(self.path, self._resources.enter_context(scratch_folder()), _PATIENCE)
        return connect(copy, "mode=rw&nolock=1")

    def _lock(self) -> None:
        try:
            fcntl.flock(self._resources.enter_context((self.folder / ".lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("in use by another scip-anytime; wait for it, or use another --out", self.folder) from None
        except PermissionError:
            raise InputError("the folder is read-only", self.folder) from None
        except OSError:
            pass  # some cluster file systems have no locks, which should not keep their users from working

    def _pragma(self, name: str) -> Any:
        return self._db.execute(f"PRAGMA {name}").fetchone()[0]

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError, zlib.error) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if advice := _ADVICE.get(code):
                raise Error(f"{self.path}: {error}. The runs stored so far are safe. {advice}") from None
            if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
                raise InputError(f"is read-only or cannot be opened ({error})", self.path) from None
            cause = f"the store is damaged ({error}), and was left as it is. Restore it, or use another --out"
            raise InputError(cause, self.path) from None

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """Every write goes inside one of these."""
        with self._explained(), self._db:
            yield

    def migrate(self, script: str) -> None:
        """The script may call `as_members` on a configuration's settings."""
        self._db.create_function("as_members", 1, lambda settings: _as_text(plan_from_flat(json.loads(settings))))
        with self._explained():
            self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {self.format + 1}; COMMIT;")
        self.format += 1

    def _column(self, name: str) -> str:
        """One that format 2 added. A store is migrated only to be written to."""
        return name if self.format >= 2 else "NULL"

    def facts(self) -> dict[str, Any]:
        with self._explained():
            return {name: json.loads(value) for name, value in self._db.execute("SELECT name, value FROM facts")}

    def set_facts(self, facts: Mapping[str, object]) -> None:
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        self._db.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", rows)

    def configuration_id(self, configuration: Configuration) -> int:
        """Adds the configuration if it is new."""
        settings = _as_text(configuration.plan)
        if row := self._db.execute("SELECT id FROM configurations WHERE settings = ?", [settings]).fetchone():
            return int(row[0])
        insert = "INSERT INTO configurations (settings, assigned) VALUES (?, ?)"
        return self._db.execute(insert, [settings, json.dumps(dict(configuration.assigned))]).lastrowid or 0

    def configurations(self) -> dict[int, Configuration]:
        def decoded(text: str) -> Settings:
            # Thousands of configurations repeat the same few hundred names, so they share them.
            return {sys.intern(name): value for name, value in json.loads(text).items()}

        with self._explained():
            rows = self._db.execute("SELECT id, settings, assigned FROM configurations")
            return {id_: Configuration(plan_from_flat(decoded(flat)), decoded(chosen)) for id_, flat, chosen in rows}

    def add_run(self, phase: Phase, run: StoredRun) -> None:
        outcome = run.outcome
        profile, notes = (json.dumps(part, separators=(",", ":")) for part in (outcome.profile, dict(outcome.notes)))
        bounds = None if outcome.bounds is None else json.dumps(outcome.bounds, separators=(",", ":"))
        key = (phase, run.configuration, run.instance, run.seed)
        self._db.execute(
            "INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*key, outcome.status.value, outcome.seconds, profile, outcome.detail, notes, run.ended_at, bounds),
        )

    def has_runs(self) -> bool:
        with self._explained():
            return bool(self._db.execute("SELECT 1 FROM runs LIMIT 1").fetchone())

    def clear(self) -> None:
        for table in ("runs", "leaders", "solutions", "configurations", "facts"):
            self._db.execute(f"DELETE FROM {table}")

    def runs(self, phase: Phase) -> Iterator[StoredRun]:
        """In the order in which they ended."""
        columns = "id, configuration, instance, seed, status, seconds, profile, detail, notes, ended_at"
        query = (
            f"SELECT {columns}, {self._column('bounds')} FROM runs WHERE id > ? AND phase = ? ORDER BY id LIMIT 1000"
        )
        last = 0
        with self._explained():
            # In batches, so that a slow reader never holds up the writer.
            while rows := self._db.execute(query, [last, phase]).fetchall():
                last = rows[-1][0]
                for _, configuration, instance, seed, status, seconds, profile, detail, notes, ended_at, bounds in rows:
                    outcome = Outcome(
                        Status(status), _points(profile), seconds, detail, json.loads(notes), bounds and _points(bounds)
                    )
                    yield StoredRun(configuration, instance, seed, outcome, ended_at)

    def set_solution(self, id_: str, kept: ArchivedSolution) -> None:
        content = zlib.compress(json.dumps(kept.values, separators=(",", ":")).encode(), 3)
        row = [id_, kept.name, kept.key, kept.objective, kept.dated, content]
        self._db.execute("INSERT OR REPLACE INTO solutions VALUES (?, ?, ?, ?, ?, ?)", row)

    def solution_index(self) -> dict[str, ArchivedSolution]:
        """Without their values. Format 3 added them."""
        with self._explained():
            query = "SELECT id, name, instance, objective, dated FROM solutions"
            rows = self._db.execute(query).fetchall() if self.format >= 3 else []
        return {
            id_: ArchivedSolution(name, {}, key, math.nan if z is None else z, dated)
            for id_, name, key, z, dated in rows
        }

    def solution(self, id_: str) -> Values:
        with self._explained():
            (content,) = self._db.execute("SELECT content FROM solutions WHERE id = ?", [id_]).fetchone()
            return dict(json.loads(zlib.decompress(content)))

    def add_best_config(self, configuration: int, since: float, cutoff_time: float | None = None) -> None:
        self._db.execute("INSERT INTO leaders VALUES (NULL, ?, ?, ?)", [configuration, since, cutoff_time])

    def best_configs(self) -> list[tuple[int, float, float | None]]:
        """Each configuration that became the best so far: since which wall second, and in runs of what length."""
        with self._explained():
            query = f"SELECT configuration, since, {self._column('horizon')} FROM leaders ORDER BY id"
            return self._db.execute(query).fetchall()


def _as_text(plan: Plan) -> str:
    return json.dumps(plan.flat(), sort_keys=True)


def _points(text: str) -> Profile:
    return tuple((seconds, value) for seconds, value in json.loads(text))


def snapshot(store: Path, folder: Path, patience: float) -> Path:
    """As a power cut would have left it, with its journal, from which SQLite restores the last whole state."""
    copy, deadline = folder / store.name, time.monotonic() + patience
    while time.monotonic() < deadline:
        before = _signs_of_change(store)
        try:
            shutil.copyfile(store, copy)
            _journal(copy).write_bytes(before[1])
        except OSError:
            raise no_room(f"a copy of {store}") from None
        if _signs_of_change(store) == before and before[0] == before[2]:
            return copy
    raise Error(f"{store}: it changed each time that it was read. Try again.")


def _journal(store: Path) -> Path:
    return store.with_name(f"{store.name}-journal")


def _signs_of_change(store: Path) -> tuple[bytes, bytes, bytes]:
    """The header is read on both sides of the journal, so that no transaction can end unseen between the two."""

    def header() -> bytes:
        with store.open("rb") as file:
            return file.read(_HEADER_BYTES)

    first = header()
    try:
        return first, _journal(store).read_bytes(), header()
    except FileNotFoundError:
        return first, b"", header()
