"""How much price variation a panel holds, and how dependent it is."""
