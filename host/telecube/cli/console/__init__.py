"""Drives a robot line by line, from a keyboard or a script: `telecube console`."""
