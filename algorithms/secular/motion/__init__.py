"""The solution of a mean Hamiltonian, and what is measured on it."""
