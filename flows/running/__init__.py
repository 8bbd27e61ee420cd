"""One run of a sweep, with or without Prefect: its stages, its progress and its summary."""
