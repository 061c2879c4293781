"""Normal forms about an equilibrium."""
