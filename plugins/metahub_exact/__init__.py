"""Proofs with HiGHS."""
