"""The algebra of closed forms on an ellipse, and their means and integrals over the anomaly."""
