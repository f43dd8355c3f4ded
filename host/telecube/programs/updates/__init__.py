"""Firmware updates over IR."""
