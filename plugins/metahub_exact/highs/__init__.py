"""What HiGHS is given, and how much of its answer can be believed."""
