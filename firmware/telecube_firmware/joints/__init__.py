"""Runs the procedures of telecube_shared.joints. It loads at its first use, to spare the heap."""
