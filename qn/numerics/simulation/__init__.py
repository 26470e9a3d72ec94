"""Discrete-event simulation over arrays.

`tables` lays out a network and its state, a `Replication` owns one copy of them, and `kernel/`
moves it on. Only `kernel/` imports Numba, and only `loading` imports `kernel/`.
"""
