"""The Markov chain of a model, down to the stages of service: counted, built and read."""
