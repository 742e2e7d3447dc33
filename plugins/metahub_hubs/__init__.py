"""Hub problems, their data files and their map."""
