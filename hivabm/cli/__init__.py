"""The ``hivabm`` command: options in, one library call, output out.

A command is a module in `hivabm.cli.commands` with a function named ``command``; ``ode.py`` is
the example to copy. Such modules import anything heavy inside that function, which keeps
``--help`` quick.
"""

from hivabm.cli.app import main

__all__ = ["main"]
