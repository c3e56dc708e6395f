"""HTTP: thin routes, access control and problem responses."""
