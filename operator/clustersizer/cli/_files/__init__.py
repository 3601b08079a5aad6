"""Readers for files as people save them. Each fault names the file, the line and the cause."""
