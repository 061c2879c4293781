"""From the states of planets to their mean variables and mean Hamiltonian."""
