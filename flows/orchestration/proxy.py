"""Keeping the requests to a Prefect server on this machine away from an HTTP proxy."""

import os
import urllib.request

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def bypass_proxy(host: str) -> None:
    """Add a host to `no_proxy`, for this process and its children, if a proxy is configured.

    Prefect's client sends even 127.0.0.1 to the proxy. The change lasts, because Prefect's threads
    go on sending logs and events after a run has returned.
    """
    proxies = urllib.request.getproxies()
    exempt = [name.strip() for name in proxies.pop("no", "").split(",") if name.strip()]
    if not proxies or host in exempt or exempt == ["*"]:
        return
    if not urllib.request.getproxies_environment():
        # These are settings of macOS or Windows, which Python ignores once `no_proxy` is set.
        os.environ.update({f"{scheme}_proxy": url for scheme, url in proxies.items()})
    os.environ["no_proxy"] = ",".join([*exempt, host])
