"""The public Python interface: thin calls into what the commands use."""
