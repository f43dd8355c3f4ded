"""Turns each request of the host into one call below.

A handler is a method with its request's name in lower case. It takes the payload, and returns the
reply's payload or raises Refusal. It checks everything before it changes anything.
"""
