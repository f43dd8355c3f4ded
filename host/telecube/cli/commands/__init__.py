"""One module for each command, named after it.

A module has `PANEL`, its heading in `telecube --help`, and `command`: a function, or a
`typer.Typer` if it has subcommands. A function may come with `OPTIONS` for `Typer.command`.
It imports heavy libraries inside the function.
"""
