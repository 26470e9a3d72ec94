"""Whether local balance holds, and what follows when it does or doesn't."""
