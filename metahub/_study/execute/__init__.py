"""Doing the runs that a study's store lacks, on this machine or on a cluster."""
