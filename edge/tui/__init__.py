"""The terminal UI. It draws the service's status and asks questions; the commands' own functions act."""
