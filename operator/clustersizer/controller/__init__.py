"""The operator: it watches plans, sizes each in a subprocess, and writes the status."""
