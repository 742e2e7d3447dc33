"""Newcomers, selection and vaccination."""
