"""Markov chains: their steady states, and the times that they take."""
