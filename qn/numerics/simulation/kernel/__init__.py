"""The compiled part of the simulator. Start reading at `events`, and follow a job to `routes`.

With NUMBA_DISABLE_JIT=1 it is plain Python, for debugging. NUMBA_BOUNDSCHECK=1 checks each index.
"""
