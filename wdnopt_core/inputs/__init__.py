"""Reading what the user wrote: specs, tables, quantities and selections."""
