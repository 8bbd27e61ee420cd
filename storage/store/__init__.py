"""The store's format, and creating, claiming, writing, resuming and reusing stores."""
