"""The chain of any bounded model, found by following its moves one state at a time."""
