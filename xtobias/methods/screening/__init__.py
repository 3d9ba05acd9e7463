"""Finding faults in a record and its neighbours, and saying what caused them."""
