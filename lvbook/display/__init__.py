"""What the chapters draw and say, and the picture of a surface."""
