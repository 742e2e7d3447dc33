"""How `auto` and `exact` share their time among the searches and proofs of a run."""
