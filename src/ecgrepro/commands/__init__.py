"""The subcommands of `ecgrepro`, each a module with a `run(options)` function, and the helpers that they share."""
