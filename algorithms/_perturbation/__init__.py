"""What the theories share: gradings, Lie series and the homological equation."""
