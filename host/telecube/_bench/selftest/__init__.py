"""Checks a module's wiring, and stores what it finds: `telecube selftest`."""
