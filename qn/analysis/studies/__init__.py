"""The three design questions that Buzen (1973) asks of a central server, in models of our own."""
