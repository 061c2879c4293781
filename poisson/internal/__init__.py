"""What the project's packages share. Nothing here is promised to users."""
