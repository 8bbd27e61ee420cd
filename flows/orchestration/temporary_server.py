"""A Prefect server with its UI, run as a companion process.

Prefect's own temporary server has no UI, gives up after 20 s, and outlives a killed parent. This
one uses the same database in PREFECT_HOME, so `prefect server start` shows its runs later.
"""

import os
import socket
import threading
import time
from pathlib import Path

from flows.companion import tie_to_parent


def serve() -> None:
    announce, stop = tie_to_parent(grace=90)  # time to finish migrating the database
    listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    home.mkdir(parents=True, exist_ok=True)
    os.environ.update(
        PREFECT_API_URL=url,
        PREFECT_UI_API_URL=url,
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
    )
    # By default the UI is unpacked inside the installation, which may be read-only.
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(home / "ui"))

    import locket
    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(create_app(final=True), log_level="error", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    with locket.lock_file(home / "ebcm-start.lock"):  # two migrations at once break the database
        if stop.is_set():
            return
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while thread.is_alive() and not server.started:
            time.sleep(0.05)
    if server.started:
        announce({"api": url})
        stop.wait()
        server.should_exit = True
        thread.join(timeout=5)
        os._exit(0)  # its database threads would keep it alive if the join timed out


if __name__ == "__main__":
    serve()
