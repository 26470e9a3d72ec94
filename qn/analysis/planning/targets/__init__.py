"""What it takes to meet a target: the most load, the least upgrade, the cheapest upgrades."""
