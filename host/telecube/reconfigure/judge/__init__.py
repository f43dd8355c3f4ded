"""Judges a plan: whether it keeps the rules, and what it asks of the robot."""
