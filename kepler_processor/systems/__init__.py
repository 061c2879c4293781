"""Systems of planets in canonical variables, and their Hamiltonians."""
