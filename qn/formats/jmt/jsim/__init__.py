"""The .jsimg and .jsimw files of JMT's simulator: a drawing of nodes and their connections."""
