"""The door: pint quantities, plain SI or reduced numbers outside; plain SI numbers inside."""
