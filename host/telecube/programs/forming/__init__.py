"""Forming a shape by a local rule, with no plan."""
