"""Life distributions behind one interface, their solver, and the table of fits."""
