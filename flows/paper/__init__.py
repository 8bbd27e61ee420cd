"""The sweeps and figures of Alkhoori, Lakhtakia, Breakall and Bohren, arXiv:1903.08707."""
