"""Pages, figures and tables. Importing any module here brings in Matplotlib or Jinja."""
