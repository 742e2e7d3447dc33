"""Where a design fails, why there is none, and what would give one."""
