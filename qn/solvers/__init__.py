"""Model to Solution: one file a method, and one rule for which method applies."""
