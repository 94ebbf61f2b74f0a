"""Kills a recording process at random instants, and looks at the file after each.

The process is the real cycle and its recorder, with no pause between cycles, so that it is often
in a write. It keeps one day of hourly cycles, so that it prunes too; and every twentieth begins
with no file.

A second set of kills falls while the columns of later points are added to a file of release 0.1.
"""

import os
import random
import shutil
import signal
import sqlite3
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from chillerd.history.database import FILE_NAME, Database, missing_columns
from tests.support.plants import settings_of
from tests.support.recording import RecordingRig, read_report

KILLS = 200
RELEASED = Path(__file__).parents[1] / "stored" / "history-1.sqlite"
SETTINGS = settings_of(1, control={"interval_s": 3600}, history={"keep_days": 1})


class Aftermath(NamedTuple):
    whole: bool
    ran: int
    lost: int


def record_for_ever(directory, tell):
    plant = RecordingRig(SETTINGS, directory, 4000)
    plant.cycle.state = replace(plant.cycle.state, paused=True)  # so that it spends no time solving
    while True:
        plant.control()
        plant.sim.now += SETTINGS.control.interval_s
        plant.forget()
        os.write(tell, b".")


def latest_cycle(path):
    report = read_report(path, SETTINGS)
    return int(report.period.first_id[-1] + report.period.cycles[-1] - 1) if report else 0


def kill_once(directory, seed):
    path, (hear, tell) = directory / FILE_NAME, os.pipe()
    before = latest_cycle(path)
    if not (child := os.fork()):
        try:
            record_for_ever(directory, tell)
        finally:
            os._exit(1)
    os.close(tell)
    with os.fdopen(hear, "rb", buffering=0) as cycles:
        chance = random.Random(seed)
        ran = sum(len(cycles.read(1)) for _ in range(chance.choice([1, 1, 5, 10, 30])))
        time.sleep(chance.uniform(0, 0.01))
        os.kill(child, signal.SIGKILL)
        killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        ran += len(cycles.read())

    after = latest_cycle(path)  # as `report` reads it, with no recovery
    with closing(sqlite3.connect(path)) as connection:
        sound = connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    whole = killed and sound and after >= before and not any(directory.glob("*damaged*"))
    return Aftermath(whole, ran, max(ran - (after - before), 0))


def rows_of(connection, columns="*"):
    found = connection.execute(f"SELECT {columns} FROM cycles")
    return ", ".join(column[0] for column in found.description), found.fetchall()


def kill_while_adding_columns(directory, statements, delay_s):
    """The kill comes `delay_s` after that many ALTER TABLEs have begun.

    Returns whether the file was whole, and how many columns it still lacked.
    """
    path, (hear, tell) = directory / FILE_NAME, os.pipe()
    shutil.copy(RELEASED, path)
    summary = read_report(path, SETTINGS).summary()
    with closing(sqlite3.connect(path)) as connection:
        columns, rows = rows_of(connection)
    if not (child := os.fork()):
        try:
            sqlite3.connect = partial(connect_and_tell, sqlite3.connect, tell)
            _held_open = Database(path)
            signal.pause()
        finally:
            os._exit(1)
    os.close(tell)
    with os.fdopen(hear, "rb", buffering=0) as begun:
        for _ in range(statements):
            begun.read(1)
        time.sleep(delay_s)
        os.kill(child, signal.SIGKILL)
        whole = os.WIFSIGNALED(os.waitpid(child, 0)[1])

    whole &= read_report(path, SETTINGS).summary() == summary  # with no recovery
    with closing(sqlite3.connect(path)) as connection:
        lacking = len(missing_columns(connection))
    with closing(Database(path)) as database:
        connection = database.connection
        whole &= connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        whole &= not missing_columns(connection) and rows_of(connection, columns)[1] == rows
    return whole, lacking


def connect_and_tell(connect, tell, *words, **options):
    connection = connect(*words, **options)
    connection.set_trace_callback(lambda sql: sql.startswith("ALTER") and os.write(tell, b"."))
    return connection


def adding_columns():
    with closing(sqlite3.connect(f"{RELEASED.as_uri()}?immutable=1", uri=True)) as connection:
        added = len(missing_columns(connection))
    chance, found = random.Random(0), []
    for _ in range(KILLS):
        with tempfile.TemporaryDirectory() as directory:
            when = chance.randint(1, added), chance.uniform(0, 0.001)
            found.append(kill_while_adding_columns(Path(directory), *when))
    print(f"adding {added} columns: whole after {sum(w for w, _ in found)} of {len(found)} kills")
    print(f"kills by the columns still lacking: {sorted(Counter(n for _, n in found).items())}")


def main():
    adding_columns()
    found = []
    for run in range(KILLS // 20):
        with tempfile.TemporaryDirectory() as directory:
            found += [kill_once(Path(directory), 20 * run + kill) for kill in range(20)]
    lost = sorted(aftermath.lost for aftermath in found)
    print(f"whole after {sum(aftermath.whole for aftermath in found)} of {len(found)} kills")
    print(f"{sum(aftermath.ran for aftermath in found)} cycles ran, milliseconds apart")
    print(f"cycles lost in a kill: median {lost[len(lost) // 2]}, most {lost[-1]}")


if __name__ == "__main__":
    main()
