"""Evacuation on arrays: the quickest routes, the queues that they cause, and a bound that no plan beats."""
