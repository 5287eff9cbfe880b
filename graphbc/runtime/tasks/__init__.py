"""Handing numbered tasks to the threads of all ranks, as each becomes free."""
