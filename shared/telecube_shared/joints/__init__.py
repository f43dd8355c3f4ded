"""What is done to a joint: measuring, latching, proving and parting it. docs/docking.md explains.

Each procedure is a generator with no I/O. It yields an order for each of the joint's two arms, and
is sent their outcomes. The boards run it, and the host does for a board that is too old to.
"""
