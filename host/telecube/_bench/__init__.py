"""Tests of one module on a bench: the self-test, measurements, and sweeps of its parts."""
