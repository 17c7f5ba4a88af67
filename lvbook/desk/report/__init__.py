"""The files that `lvbook calibrate` writes."""
