"""What several tests share: independent solutions, data and tools."""
