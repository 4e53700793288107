"""The one list of conditions under which a design must hold, and scoring designs in them."""
