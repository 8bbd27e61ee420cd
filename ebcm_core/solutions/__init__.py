"""What `solve` returns: one interface, and how each kind of method meets it."""
