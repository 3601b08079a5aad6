"""The test bed: real servers, started on loopback and stopped again."""
