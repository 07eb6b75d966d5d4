"""A database that is taken away from under a running service."""

import asyncio
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from schemas.events import new_event
from service.storage import EventQuery, StorageError
from service.storage.jetstream.spool import FILE_NAME as SPOOL_NAME
from service.storage.jetstream.spool import Spool
from service.storage.sqlite import FILE_NAME, SqliteStorage
from tests.documents import settings_document
from tests.running_service import running_service, wait_for
from tests.service.upkeep.test_disk import protecting_without_its_disk, storage_alarms


async def with_relay(folder, relay):
    storage = SqliteStorage(folder)
    await storage.save_relay(relay, {}, new_event("relay_created", relay))
    return storage


def checkpoint(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def overwrite(path, other):
    checkpoint(path)
    subprocess.run(["cp", other, path], check=True)  # closing it in this process would end SQLite's locks


@pytest.mark.parametrize(
    ("spoil", "cause", "afterwards"),
    [
        (lambda path, _: path.unlink(), "deleted", []),
        (lambda path, _: shutil.rmtree(path.parent), "deleted", []),
        (lambda path, _: path.with_name(f"{FILE_NAME}-wal").unlink(), "-wal was deleted", ["own"]),
        (lambda path, other: other.replace(path), "replaced", ["other", "other's second"]),
        (overwrite, "overwritten", ["other", "other's second"]),
    ],
    ids=["file", "folder", "log", "replaced", "overwritten"],
)
def test_no_write_is_acknowledged_and_the_next_start_opens_what_is_there(tmp_path, spoil, cause, afterwards):
    async def main():
        other = await with_relay(tmp_path / "other", "other")
        await other.save_relay("other's second", {}, new_event("relay_created", "other's second"))
        await other.close()
        storage = await with_relay(tmp_path / "own", "own")
        spoil(tmp_path / "own" / FILE_NAME, tmp_path / "other" / FILE_NAME)
        for _ in range(2):
            with pytest.raises(StorageError, match=cause):
                await storage.append_events([new_event("trip", "own")], {})
        await storage.close()
        storage = SqliteStorage(tmp_path / "own")
        assert [relay.id for relay in await storage.relays()] == afterwards
        await storage.close()

    asyncio.run(main())


def test_another_program_s_checkpoint_and_a_file_that_is_moved_back_do_no_harm(tmp_path):
    async def main():
        storage, path = await with_relay(tmp_path, "own"), tmp_path / FILE_NAME
        checkpoint(path)
        await storage.append_events([new_event("start", "own")], {})
        path.rename(tmp_path / "away")
        with pytest.raises(StorageError, match="moved"):
            await storage.check()
        (tmp_path / "away").rename(path)
        await storage.append_events([new_event("trip", "own")], {})
        await storage.close()
        storage = SqliteStorage(tmp_path)
        assert len(await storage.events(EventQuery(limit=10))) == 3
        await storage.close()

    asyncio.run(main())


def test_a_node_s_spool_is_watched_too(tmp_path):
    async def main():
        spool = Spool(tmp_path)
        (tmp_path / SPOOL_NAME).unlink()
        with pytest.raises(StorageError, match=f"{SPOOL_NAME} was deleted"):
            await spool.add([("event", "{}")])
        await spool.close()

    asyncio.run(main())


def test_the_alarm_comes_before_any_write_and_protection_goes_on():
    with running_service() as service:
        service.put("bay", settings_document())
        (service.data_dir / FILE_NAME).unlink()
        wait_for(lambda: storage_alarms(service))
        with protecting_without_its_disk(service, f"{FILE_NAME} was deleted"):
            assert "rl-relay backup" in storage_alarms(service)[0]
