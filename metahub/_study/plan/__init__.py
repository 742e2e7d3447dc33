"""From a study file to its cells, each with the key under which its runs are stored."""
