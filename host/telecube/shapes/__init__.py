"""Shapes: which cells of the lattice hold a module."""

from telecube.shapes.reader import load_shape

__all__ = ["load_shape"]
