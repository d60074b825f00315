"""Parallel work: the scheduler, the back ends that it sends tasks to, and how a task is run."""
