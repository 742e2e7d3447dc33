"""Studies: a spec becomes cells, whose runs are stored, and the store is summarised."""
