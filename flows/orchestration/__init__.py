"""Prefect: the flow, what its UI shows, schedules, and the temporary server."""

import os

# Importing Prefect on a terminal sends usage statistics unless this is set.
os.environ.setdefault("DO_NOT_TRACK", "1")
