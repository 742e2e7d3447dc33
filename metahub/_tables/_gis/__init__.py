"""The formats that need the extra `gis`. Its libraries are imported once a file needs them."""
