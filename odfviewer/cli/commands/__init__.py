"""A module for each subcommand, with `add_arguments(parser)` and `run(arguments)`. `cli.main` lists them."""
