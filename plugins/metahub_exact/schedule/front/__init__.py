"""Find and prove the front of several formulations, one subproblem at a time."""
