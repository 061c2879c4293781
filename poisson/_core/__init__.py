"""A series as a plain value: what it holds, and how it is read, compared and printed."""
