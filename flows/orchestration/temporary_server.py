"""A Prefect server with its UI, run as a child process.

Prefect's own temporary server has no UI, gives up after 20 s, and outlives a killed parent. This
one uses the same database in PREFECT_HOME, so `prefect server start` shows its runs later.
"""

import contextlib
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from flows.child_process import Parent
from flows.collector import collector_paused

_NETWORK_FILE_SYSTEMS = (
    *("nfs", "cifs", "smb", "afs", "9p", "fuse.sshfs", "fuse.glusterfs", "fuse.ceph"),
    *("lustre", "gpfs", "beegfs", "ceph", "panfs", "wekafs", "dvs"),
)


def serve(parent: Parent, home: Path) -> bool:
    """Serve until the parent is done. Return whether the server started."""
    listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_API_URL=url,
        PREFECT_UI_API_URL=url,
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
    )

    with collector_paused(for_good=True):
        import locket
        import uvicorn
        from prefect.server.api.server import create_app

        stop = parent.watch(grace=90)  # time to finish migrating the database
        config = uvicorn.Config(create_app(), log_level="error", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    with locket.lock_file(home / "ebcm-start.lock"):  # two migrations at once break the database
        if stop.is_set():
            return False
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.05)
    if server.started:
        parent.announce({"api": url})
        stop.wait()
        server.should_exit = True
        thread.join(timeout=5)
    return server.started


@contextlib.contextmanager
def _local_home() -> Iterator[Path]:
    """Yield PREFECT_HOME, or a temporary folder if it is on a network, where SQLite fails."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    home.mkdir(parents=True, exist_ok=True)
    # By default the UI is unpacked inside the installation, which may be read-only.
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(home / "ui"))
    os.environ.setdefault("PREFECT_PROFILES_PATH", str(home / "profiles.toml"))
    if _is_local(home):
        yield home
        return
    folders = map(Path, (tempfile.gettempdir(), "/tmp", "/dev/shm"))
    place = next((folder for folder in folders if folder.is_dir() and _is_local(folder)), None)
    with tempfile.TemporaryDirectory("", "ebcm-prefect-", place, ignore_cleanup_errors=True) as new:
        yield Path(new)


def _is_local(folder: Path) -> bool:
    folder = folder.resolve()  # on Windows, a mapped drive becomes \\server\share
    mounts = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    kind = next((mounts[above] for above in (folder, *folder.parents) if above in mounts), "")
    return not (kind.startswith(_NETWORK_FILE_SYSTEMS) or folder.drive.startswith("\\\\"))


if __name__ == "__main__":
    with _local_home() as local_home:
        has_served = serve(Parent(), local_home)
    if has_served:
        os._exit(0)  # its database threads would keep it alive if the join timed out
