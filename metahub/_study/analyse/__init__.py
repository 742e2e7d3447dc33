"""From a study's stored runs to its statistics, verdicts and tables."""
