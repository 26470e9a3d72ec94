"""A promise under a growing load: when it breaks, and which upgrades keep it."""
