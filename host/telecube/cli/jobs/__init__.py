"""Jobs that the shell and the console both offer, with the same options.

Each has a `prepare`, which declares its options, checks them with no robot, and returns the job.
"""
