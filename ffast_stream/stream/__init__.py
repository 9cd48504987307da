"""The wire formats, sockets and frame assembly."""
