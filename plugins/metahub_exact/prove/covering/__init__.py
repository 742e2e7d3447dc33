"""What a covering adds to the prover: its presolve, its cuts and a Lagrangian bound."""
