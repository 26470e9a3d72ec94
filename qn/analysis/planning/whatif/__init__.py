"""What happens if the model changes: speeds, scenarios, sweeps and the worth of an upgrade."""
