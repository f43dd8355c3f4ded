"""Carries out a plan on a robot, real or simulated."""
